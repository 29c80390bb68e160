"""Arrays are used as they lie, and give the same bits however that is."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from flows import Box, Sphere


def shuffled(array):
    order = np.random.default_rng(3).permutation(array.ndim)
    return array.transpose(order).copy().transpose(np.argsort(order))


def backward(array):
    return np.flip(np.flip(array).copy())


def with_halo(array):
    return np.pad(array, 2, constant_values=np.nan)[(slice(2, -2),) * array.ndim]


def in_records(array):
    records = np.zeros(array.shape, [("other", array.dtype, 2), ("value", array.dtype)])
    records["value"] = array
    return records["value"]


LAYOUTS = [np.asfortranarray, shuffled, backward, with_halo, in_records, np.ma.masked_invalid]


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("make", [Sphere, Box])
@pytest.mark.parametrize("lay_out", LAYOUTS)
def test_every_layout_gives_the_same_bits(lay_out, make, precision):
    def step(lay_out):
        flow = make(precision=precision)
        air, q, crossed = lay_out(flow.air), lay_out(flow.q), [lay_out(np.nan_to_num(flow.faces(d))) for d in "ijk"]
        fluxes, outside = [lay_out(flux) for flux in flow.fluxes()], [lay_out(flow.ends(d)) for d in "ijk"]
        flow.solver.transport(air, fluxes, q, outside, crossed)
        return air, q, *crossed

    for found, expected in zip(step(lay_out), step(np.copy)):
        assert_array_equal(found, expected)


def test_a_halo_is_never_touched():
    flow = Sphere()
    q = with_halo(flow.q)
    flow.solver.advect_3d(flow.air, *flow.fluxes(), q)
    assert np.isfinite(q).all()
    assert np.isfinite(q.base).sum() == q.size


@pytest.mark.parametrize("axis", range(5))
def test_interleaved_sections_of_one_array_are_apart(axis):
    flow = Sphere()
    state = np.stack([flow.q[0], flow.air, flow.q[1]], axis=axis)
    fields = np.moveaxis(state, axis, 0)
    flow.solver.advect_3d(fields[1], *flow.fluxes(), fields[::2])
    flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
    assert_array_equal(fields[::2], flow.q)


def test_sections_side_by_side_in_each_row_are_apart():
    flow = Sphere(tracers=1)
    air, q = np.split(np.concatenate([flow.air, flow.q[0]], axis=-1), 2, axis=-1)
    flow.solver.advect_3d(air, *flow.fluxes(), q[None])
    flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
    assert_array_equal(q[None], flow.q)


def test_an_array_that_is_only_read_may_be_broadcast():
    one, other = Box(), Box()
    outside = [np.broadcast_to(1.5, one.ends(direction).shape) for direction in "ijk"]
    one.solver.transport(one.air, one.fluxes(), one.q, outside)
    other.solver.transport(other.air, other.fluxes(), other.q, [ends.copy() for ends in outside])
    assert_array_equal(one.q, other.q)


def test_a_mapped_file_is_updated_in_place(tmp_path):
    flow = Sphere()
    np.save(tmp_path / "q.npy", flow.q)
    mapped = np.load(tmp_path / "q.npy", mmap_mode="r+")
    flow.solver.advect_3d(flow.air.copy(), *flow.fluxes(), mapped)
    flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
    mapped.flush()
    assert_array_equal(np.load(tmp_path / "q.npy"), flow.q)


def test_numpy_makes_no_copy_for_a_step():
    flow = Sphere(n=24)
    arrays = [backward(array) for array in (flow.air, *flow.fluxes(), flow.q)]
    tracemalloc.start()
    flow.solver.advect_3d(*arrays)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < flow.air.nbytes / 10
