"""A bad argument raises an ordinary exception that gives the cause, and changes nothing."""

import cslr
import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided
from numpy.testing import assert_array_equal

from flows import DT, LEVELS, TRACERS, N, Sphere

# Each call's arrays. Those that it writes have a star.
CALLS = {
    "advect": "*air flux_i flux_j *q outside_i outside_j *tracer_flux_i *tracer_flux_j",
    "advect_3d": "*air flux_i flux_j flux_k *q outside_i outside_j outside_k "
    "*tracer_flux_i *tracer_flux_j *tracer_flux_k",
    "remap": "*air air_to *q",
    "advect_adjoint": "air flux_i flux_j *sensitivity *outside_i *outside_j",
    "advect_3d_adjoint": "air flux_i flux_j flux_k *sensitivity *outside_i *outside_j *outside_k",
    "remap_adjoint": "air air_to *sensitivity",
    "balance": "air air_to *flux_i *flux_j *flux_k",
    "mass_fluxes": "east north air *flux_i *flux_j",
    "advect_density": "east north *q *moments",
    "init_moments": "air q *moments",
    "set_moments": "lattice *moments",
    "get_moments": "moments *lattice",
    "summarise": "air q",
}


class Call:
    """One of CALLS, with good arguments."""

    def __init__(self, name):
        flow = Sphere(scheme="linear7" if "adjoint" in name else "cslr1m")
        known = dict(vars(flow), air_to=flow.air[::-1].copy(), sensitivity=flow.q)
        known["moments"] = np.zeros(flow.solver.moments_len())
        known["lattice"] = np.ones((TRACERS, LEVELS, 6, 2 * N + 1, 2 * N + 1))
        flow.solver.init_moments(flow.air, flow.q, known["moments"])
        for direction in "ijk":
            known[f"outside_{direction}"], known[f"tracer_flux_{direction}"] = (
                flow.ends(direction),
                flow.faces(direction),
            )
        self.method, self.scalars = getattr(flow.solver, name), [DT] * ("east" in CALLS[name])
        self.arrays = {word.lstrip("*"): known[word.lstrip("*")] for word in CALLS[name].split()}
        self.written = [word[1:] for word in CALLS[name].split() if word[0] == "*"]

    def make(self, **changes):
        self.method(*self.scalars, **{**self.arrays, **changes})

    def refuses(self, exception, cause, **changes):
        arrays = [array for array in (*self.arrays.values(), *changes.values()) if isinstance(array, np.ndarray)]
        before = [array.tobytes() for array in arrays]
        with pytest.raises(exception, match=cause):
            self.make(**changes)
        assert [array.tobytes() for array in arrays] == before


def read_only(array):
    return as_strided(array, writeable=False)


def misaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


def in_packed_records(array):
    records = np.zeros(array.shape, [("value", array.dtype), ("flag", np.int32)])
    records["value"] = array
    return records["value"]


FAULTS = [
    (np.ndarray.tolist, TypeError, "must be a NumPy array, not list"),
    (lambda array: array.astype(np.float32), TypeError, "has dtype float32, but this solver needs float64"),
    (lambda array: array.view(np.int64), TypeError, "has dtype int64"),
    (lambda array: array.astype(object), TypeError, "has dtype object"),
    (lambda array: array.astype(array.dtype.newbyteorder()), TypeError, "has .* byte order"),
    (misaligned, ValueError, "is not aligned"),
    (in_packed_records, ValueError, "is not aligned"),
    (lambda array: array[None], ValueError, "(has shape|must be contiguous)"),
    (lambda array: array[..., 1:], ValueError, "(has|was|is) "),
    (lambda array: array[:0], ValueError, "has "),
    (lambda array: np.ma.array(array, mask=True), ValueError, "has masked values"),
]


@pytest.mark.parametrize("name", CALLS)
def test_each_fault_of_each_array_is_refused(name):
    call = Call(name)
    for argument, array in call.arrays.items():
        for spoil, exception, cause in FAULTS:
            call.refuses(exception, f"^{argument} {cause}", **{argument: spoil(array)})
    call.make()


@pytest.mark.parametrize("name", CALLS)
def test_only_the_arrays_that_are_written_must_be_writeable(name):
    call = Call(name)
    for argument in call.written:
        call.refuses(ValueError, f"^{argument} is read-only", **{argument: read_only(call.arrays[argument])})
    only_read = {argument: read_only(array) for argument, array in call.arrays.items() if argument not in call.written}
    before = [array.tobytes() for array in only_read.values()]
    call.make(**only_read)
    assert [array.tobytes() for array in only_read.values()] == before


@pytest.mark.parametrize("name", [name for name in CALLS if "*" in CALLS[name]])
def test_a_written_array_may_not_share_one_element_with_another(name):
    call = Call(name)
    for written in call.written:
        for other in call.arrays.keys() - {written}:
            first, second = call.arrays[written], call.arrays[other]
            memory = np.ones(first.size + second.size - 1)
            views = {
                written: memory[: first.size].reshape(first.shape),
                other: memory[-second.size :].reshape(second.shape),
            }
            call.refuses(ValueError, f"^({written} overlaps {other}|{other} overlaps {written}):", **views)


@pytest.mark.parametrize("stride", [0, 8, -8, 8 * (LEVELS * 6 * N * N - 1)])
def test_a_written_array_may_not_overlap_itself(stride):
    call = Call("advect")
    q = call.arrays["q"]
    call.refuses(ValueError, "^q may overlap itself", q=as_strided(q.ravel()[1:], q.shape, (stride, *q.strides[1:])))


def test_a_wrong_shape_is_told_in_numpys_order():
    call = Call("advect")
    cause = r"q has shape \(8, 8, 6, 3, 2\), but this solver needs \(2, 3, 6, 8, 8\), as \[tracer, level, panel, j, i\]"
    call.refuses(ValueError, cause, q=call.arrays["q"].T)


def test_the_librarys_refusals_are_value_errors():
    call = Call("advect")
    q, moments = call.arrays["q"].copy(), Call("init_moments").arrays["moments"]
    q[1, 2, 3, 4, 5] = np.nan
    call.refuses(ValueError, "q .*NaN", q=q)
    call.refuses(ValueError, "air", air=-call.arrays["air"])
    call.refuses(ValueError, "with moments cannot take outside", moments=moments)
    Call("advect_density").refuses(ValueError, "moments", moments=0 * moments)
    Call("advect_density").refuses(ValueError, "moments must be contiguous", moments=moments.repeat(2)[::2])
    Call("init_moments").refuses(ValueError, "moments has 0 elements", moments=None)


def test_transport_needs_tuples():
    flow = Sphere()
    before = flow.q.copy()
    for flux, exception, cause in [
        (flow.flux_i, TypeError, "flux must be a tuple"),
        ((flow.flux_i,), ValueError, "flux has length 1"),
        ((flow.flux_i, None), ValueError, "flux lacks i or j"),
    ]:
        with pytest.raises(exception, match=cause):
            flow.solver.transport(flow.air, flux, flow.q)
    assert_array_equal(flow.q, before)


@pytest.mark.parametrize(
    ("settings", "exception", "cause"),
    [
        ({"n": 3}, ValueError, "n is 3"),
        ({"n": 8.0}, TypeError, "integer"),
        ({"levels": -1}, ValueError, "levels is -1"),
        ({"threads": 0}, ValueError, "threads is 0"),
        ({"scheme": "ppm"}, ValueError, "scheme is 'ppm': choose from .*'monotone7'"),
        ({"precision": "half"}, ValueError, "precision is 'half'"),
        ({"panels": "cubed"}, ValueError, "panels is 'cubed'"),
        ({"panels": [[1, 2, 3]]}, TypeError, "six rows"),
        ({"panels": [[1, 2, 3]] * 6}, ValueError, "same centre"),
        ({"radius": 0}, ValueError, "radius is 0"),
        ({"domain": "plane"}, ValueError, "n_j is 0"),
    ],
)
def test_a_bad_setting_is_named(settings, exception, cause):
    with pytest.raises(exception, match=cause):
        cslr.Solver(**{"n": 8, **settings})


def test_a_tracer_that_does_not_exist_is_refused():
    solver = cslr.Solver(n=8, tracers=2)
    with pytest.raises(ValueError, match="no tracer 2"):
        solver.set_bounds(2, 0, 1)
    with pytest.raises(ValueError, match="total is -1"):
        solver.set_family(-1, [0, 1])
    with pytest.raises(ValueError, match="weight"):
        solver.set_family(None, [0, 1], [1.0])
