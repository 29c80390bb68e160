"""Each call reaches the library with the right arrays and settings."""

import logging

import cslr
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flows import AXES, DT, LEVELS, TRACERS, Box, N, Sphere, noise

SCHEMES = ["cslr1m", "monotone7", "linear7", "quartic", "cslr1", "cslr0", "csl2"]
ROUND_OFF = {"double": 1e-13, "single": 1e-5}
both_precisions = pytest.mark.parametrize("precision", ROUND_OFF)


def masses(air, q):
    return (air.astype(float) * q).sum(axis=(1, 2, 3, 4))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("scheme", ["cslr1m", "monotone7", "linear7"])
def test_a_courant_number_of_one_shifts_a_periodic_plane_by_a_cell(scheme, dtype):
    precision = "double" if dtype is np.float64 else "single"
    solver = cslr.Solver(n=9, n_j=7, domain="plane", periodic=(True, True), scheme=scheme, precision=precision)
    start = noise((1, 1, 1, 7, 9), dtype=dtype)
    air, q = np.ones((1, 1, 7, 9), dtype), start.copy()
    solver.advect(air, np.ones((1, 1, 7, 10), dtype), -np.ones((1, 1, 8, 9), dtype), q)
    assert_allclose(q, np.roll(start, (1, -1), axis=(-1, -2)), rtol=ROUND_OFF[precision])
    assert solver.last_step().courant == pytest.approx(1)
    assert solver.last_step().substeps == 1


def test_periodic_lists_i_and_then_j():
    solver = cslr.Solver(n=9, n_j=7, domain="plane", periodic=(True, False))
    air, q, flux_i, flux_j = (
        np.ones((1, 1, 7, 9)),
        np.ones((1, 1, 1, 7, 9)),
        np.ones((1, 1, 7, 10)),
        np.ones((1, 1, 8, 9)),
    )
    solver.advect(air, flux_i, 0 * flux_j, q)
    with pytest.raises(ValueError, match="outside_j"):
        solver.advect(air, 0 * flux_i, flux_j, q)


@both_precisions
def test_every_scheme_conserves_mass_and_gives_its_own_answer(precision):
    answers = set()
    for scheme in SCHEMES:
        flow = Sphere(scheme=scheme, precision=precision)
        flow.q[flow.q < 1.7] = 0
        before = masses(flow.air, flow.q)
        flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
        assert_allclose(masses(flow.air, flow.q), before, rtol=ROUND_OFF[precision])
        answers.add(flow.q.tobytes())
    assert len(answers) == len(SCHEMES)


def test_balanced_fluxes_take_the_air_to_air_to():
    flow = Sphere()
    air_to = flow.air * (1 + 0.01 * noise(flow.air.shape))
    flow.solver.balance(flow.air, air_to, *flow.fluxes())
    report = flow.solver.last_balance()
    assert 0 < report.correction < 0.1
    assert report.iterations > 0
    air_to *= flow.air.sum() / air_to.sum()
    flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
    assert_allclose(flow.air, air_to, rtol=1e-9)


@both_precisions
def test_a_remap_that_merges_layers_gives_their_mean(precision):
    dtype = Sphere(precision=precision).q.dtype
    solver = cslr.Solver(n=1, n_j=1, levels=3, domain="plane", precision=precision)
    air, air_to, q = (np.array(column, dtype).reshape(3, 1, 1, 1) for column in ([1, 1, 2], [2, 1, 1], [1, 3, 5]))
    solver.remap(air, air_to, q[None])
    assert_allclose(q.ravel(), [2, 5, 5], rtol=ROUND_OFF[precision])
    assert_array_equal(air, air_to)


@both_precisions
def test_a_westerly_wind_carries_a_density_east(precision):
    flow = Sphere(n=16, scheme="linear7", precision=precision)
    longitude, latitude = np.radians(flow.solver.centres())
    flow.q[:] = 2 + np.cos(latitude) * np.cos(longitude)
    flow.solver.advect_density(DT, flow.east, 0 * flow.north, flow.q)
    turn = (np.linspace(20, 40, LEVELS) * DT / 6.371e6)[:, None, None, None]
    assert_allclose(flow.q[0], 2 + np.cos(latitude) * np.cos(longitude - turn), atol=0.01)


@both_precisions
@pytest.mark.parametrize(("call", "directions"), [("advect", "ij"), ("advect_3d", "ijk")])
def test_tracer_fluxes_close_each_cells_budget(call, directions, precision):
    flow = Box(precision)
    before = flow.air * flow.q
    outside = {f"outside_{direction}": flow.ends(direction) for direction in directions}
    crossed = {f"tracer_flux_{direction}": flow.faces(direction) for direction in directions}
    getattr(flow.solver, call)(flow.air, *flow.fluxes(directions), flow.q, **outside, **crossed)
    lost = sum(np.diff(flux, axis=AXES[name[-1]]) for name, flux in crossed.items())
    assert_allclose(flow.air * flow.q, before - lost, rtol=ROUND_OFF[precision])
    entering = flow.flux_i[..., 0] > 0
    brought = flow.flux_i[..., 0] * outside["outside_i"][..., 0]
    assert_allclose(crossed["tracer_flux_i"][..., 0][:, entering], brought[:, entering], atol=ROUND_OFF[precision])


@pytest.mark.parametrize(("call", "directions"), [("advect", "ij"), ("advect_3d", "ijk")])
def test_transport_is_the_same_step_with_tuples(call, directions):
    one, other = Box(), Box()
    outside = {f"outside_{direction}": one.ends(direction) for direction in directions}
    crossed = one.faces("j"), other.faces("j")
    getattr(one.solver, call)(one.air, *one.fluxes(directions), one.q, **outside, tracer_flux_j=crossed[0])
    other.solver.transport(other.air, other.fluxes(directions), other.q, list(outside.values()), (None, crossed[1]))
    assert_array_equal(one.q, other.q)
    assert_array_equal(one.air, other.air)
    assert np.array_equal(*crossed)


def test_only_transport_lets_air_leave_a_column_unasked():
    flow = Sphere()
    flow.flux_k[-1] = 0.01 * flow.air[-1]
    with pytest.raises(ValueError, match="flux_k"):
        flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
    expected = flow.air.sum() - flow.flux_k[-1].sum()
    flow.solver.transport(flow.air, flow.fluxes(), flow.q)
    assert flow.air.sum() == pytest.approx(expected, rel=1e-13)


def test_a_solid_cell_is_left_alone():
    flow = Box(solid_cells=True)
    flow.air[..., 3, 4], flow.q[..., 3, 4] = 0, np.nan
    flow.flux_i[..., 3, 4:6] = flow.flux_j[..., 3:5, 4] = 0
    flow.solver.advect(flow.air, *flow.fluxes("ij"), flow.q, outside_i=flow.ends("i"), outside_j=flow.ends("j"))
    assert_array_equal(np.isnan(flow.q[0]), flow.air == 0)
    assert np.isnan(flow.q).sum() == TRACERS * LEVELS


@pytest.mark.parametrize("weights", [None, np.array([2.0, 0.5])])
def test_a_family_keeps_adding_up(weights):
    def misfit(is_family):
        flow, factors = Sphere(tracers=3), [1, 1] if weights is None else weights
        flow.q[1] = factors[0] * flow.q[0] + factors[1] * flow.q[2]
        if is_family:
            flow.solver.set_family(1, np.array([0, 2]), weights)
        flow.solver.advect(flow.air, *flow.fluxes("ij"), flow.q)
        return abs(factors[0] * flow.q[0] + factors[1] * flow.q[2] - flow.q[1]).max()

    assert misfit(True) < 1e-13
    assert misfit(False) > 1e-3


def test_a_family_with_no_total_moves_as_one_tracer():
    parts, whole = Sphere(), Sphere(tracers=1)
    whole.q[0] = parts.q.sum(axis=0)
    parts.solver.set_family(None, range(TRACERS))
    for flow in (parts, whole):
        flow.solver.advect(flow.air, *flow.fluxes("ij"), flow.q)
    assert_allclose(parts.q.sum(axis=0), whole.q[0], rtol=1e-13)


def test_bounds_hold_for_the_tracer_that_has_them():
    flow = Sphere(scheme="quartic")
    flow.q[:] = np.round(flow.q[0])
    flow.solver.set_bounds(1, 1, 2)
    flow.solver.advect(flow.air, *flow.fluxes("ij"), flow.q)
    assert 1 <= flow.q[1].min() < flow.q[1].max() <= 2 < flow.q[0].max()


@both_precisions
def test_moments_are_carried_and_survive_a_round_trip(precision):
    flow = Sphere(precision=precision)
    solver, dtype = flow.solver, flow.q.dtype
    moments, restored = np.zeros((2, solver.moments_len()), dtype)
    lattice = np.zeros((TRACERS, LEVELS, 6, 2 * N + 1, 2 * N + 1), dtype)
    solver.init_moments(flow.air, flow.q, moments)
    for step in (
        lambda: solver.advect(flow.air, *flow.fluxes("ij"), flow.q, moments),
        lambda: solver.advect_density(DT, flow.east, flow.north, flow.q, moments),
    ):
        step()
        solver.get_moments(moments, lattice)
        assert_allclose(lattice[..., 1::2, 1::2], flow.q, rtol=ROUND_OFF[precision])
    solver.set_moments(lattice, restored)
    air, q, without = flow.air.copy(), flow.q.copy(), flow.q.copy()
    solver.advect_3d(air.copy(), *flow.fluxes(), without)
    solver.advect_3d(air, *flow.fluxes(), q, restored)
    solver.advect_3d(flow.air, *flow.fluxes(), flow.q, moments)
    assert_array_equal(q, flow.q)
    assert abs(q - without).max() > 1e-3


def test_a_scheme_without_moments_takes_an_empty_array_or_none():
    one, other = Sphere(scheme="MONOTONE7"), Sphere(scheme="monotone7")
    assert one.solver.moments_len() == 0
    for flow, moments in ((one, np.zeros(0)), (other, None)):
        flow.solver.init_moments(flow.air, flow.q, moments)
        flow.solver.advect(flow.air, *flow.fluxes("ij"), flow.q, moments, tracer_flux_i=flow.faces("i"))
    assert_array_equal(one.q, other.q)


@both_precisions
def test_summarise_gives_each_tracers_mass_and_range(precision):
    flow = Sphere(precision=precision)
    summaries = flow.solver.summarise(flow.air, flow.q)
    assert_allclose([summary.mass for summary in summaries], masses(flow.air, flow.q), rtol=1e-13)
    assert [(summary.min, summary.max) for summary in summaries] == [(q.min(), q.max()) for q in flow.q]
    assert repr(summaries[0]) == f"Summary(mass={summaries[0].mass}, min={summaries[0].min}, max={summaries[0].max})"


def test_check_values_can_be_turned_off():
    flow = Sphere(check_values=False)
    flow.q[0, 0, 0, 0, 0] = np.nan
    flow.solver.advect(flow.air, *flow.fluxes("ij"), flow.q)
    assert np.isnan(flow.q[0]).any()
    assert np.isfinite(flow.q[1]).all()


def test_the_log_goes_to_pythons_logger(caplog):
    flow = Sphere()
    caplog.clear()
    with caplog.at_level(logging.DEBUG, "cslr"):
        flow.solver.balance(flow.air, 100 * flow.air, *flow.fluxes())
    assert {(record.name, record.levelname) for record in caplog.records} == {("cslr", "WARNING"), ("cslr", "DEBUG")}
    assert "scale air_to" in caplog.text
