"""Each adjoint is the transpose of its forward call: <M x, y> = <x, Mᵀ y>."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from flows import Box, Sphere, noise

ROUND_OFF = {"double": 1e-13, "single": 1e-6}
both_precisions = pytest.mark.parametrize("precision", ROUND_OFF)
both_steps = pytest.mark.parametrize(("call", "directions"), [("advect", "ij"), ("advect_3d", "ijk")])


def centred(like, seed):
    return noise(like.shape, seed, like.dtype) - 1.5


def mismatch(x, m_x, y, mt_y):
    """The difference of the two products, over that of the norms. Each argument is a list of arrays."""
    x, m_x, y, mt_y = (np.concatenate([array.ravel() for array in part]).astype(float) for part in (x, m_x, y, mt_y))
    return abs(m_x @ y - x @ mt_y) / (np.linalg.norm(m_x) * np.linalg.norm(y))


@both_precisions
@both_steps
def test_steps_on_the_sphere(call, directions, precision):
    flow = Sphere(scheme="linear7", precision=precision)
    x, y = centred(flow.q, 1), centred(flow.q, 2)
    q, sensitivity, airs = x.copy(), y.copy(), []
    for _ in range(3):
        airs.append(flow.air.copy())
        getattr(flow.solver, call)(flow.air, *flow.fluxes(directions), q)
    for air in reversed(airs):
        getattr(flow.solver, f"{call}_adjoint")(air, *flow.fluxes(directions), sensitivity)
    assert mismatch([x], [q], [y], [sensitivity]) < ROUND_OFF[precision]


@both_precisions
@both_steps
def test_a_step_with_open_ends(call, directions, precision):
    flow = Box(precision, scheme="linear7")
    x, y = centred(flow.q, 1), centred(flow.q, 2)
    q, sensitivity = x.copy(), y.copy()
    outside = {f"outside_{direction}": flow.ends(direction, 3) for direction in directions}
    to_outside = {name: np.full_like(ends, np.nan) for name, ends in outside.items()}
    getattr(flow.solver, call)(flow.air.copy(), *flow.fluxes(directions), q, **outside)
    getattr(flow.solver, f"{call}_adjoint")(flow.air, *flow.fluxes(directions), sensitivity, **to_outside)
    assert mismatch([x, *outside.values()], [q], [y], [sensitivity, *to_outside.values()]) < ROUND_OFF[precision]

    # The form with tuples gives the same bits, here in Fortran's order.
    again = [np.asfortranarray(array) for array in (y, *outside.values())]
    flow.solver.transport_adjoint(flow.air, flow.fluxes(directions), again[0], again[1:])
    for found, expected in zip(again, (sensitivity, *to_outside.values())):
        assert_array_equal(found, expected)


@both_precisions
def test_a_remap(precision):
    flow = Box(precision, scheme="linear7")
    x, y, air_to = centred(flow.q, 1), centred(flow.q, 2), flow.air[::-1]
    q, sensitivity = x.copy(), y.copy()
    flow.solver.remap(flow.air.copy(), air_to, q)
    flow.solver.remap_adjoint(flow.air, air_to, sensitivity)
    assert mismatch([x], [q], [y], [sensitivity]) < ROUND_OFF[precision]


def test_other_schemes_are_refused():
    flow = Sphere(scheme="monotone7")
    with pytest.raises(ValueError, match="LINEAR7"):
        flow.solver.advect_3d_adjoint(flow.air, *flow.fluxes(), flow.q)
    with pytest.raises(ValueError, match="LINEAR7"):
        flow.solver.remap_adjoint(flow.air, flow.air, flow.q)
