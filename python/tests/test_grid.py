"""The grid calls, `locate` and `recognise`."""

import cslr
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flows import Box

CUSTOM = [[3, 1, 2], [-3, 1, 2], [1, 2, 3], [-1, 2, 3], [2, 3, 1], [-2, 3, 1]]


def smooth(longitude, latitude):
    return np.cos(np.radians(latitude)) * np.sin(np.radians(longitude - 20)) + np.sin(np.radians(latitude))


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_grid_calls_describe_one_sphere(precision):
    solver = cslr.Solver(n=12, radius=2, precision=precision)
    centres, corners, points = np.array(solver.centres()), np.array(solver.corners()), np.array(solver.wind_points())
    assert (centres.shape, corners.shape, points.shape) == ((2, 6, 12, 12), (2, 6, 13, 13), (2, 6, 25, 25))
    assert solver.areas().sum() == pytest.approx(16 * np.pi, rel=1e-13)
    assert_array_equal(points[..., ::2, ::2], corners)
    assert_allclose(smooth(*points[..., 1::2, 1::2]), smooth(*centres), atol=0.01)
    assert_allclose(corners[:, 0, 6, 12], [45, 0], atol=1e-12)


@pytest.mark.parametrize("panels", ["standard", "fv3", "lfric_mesh"])
def test_locate_interpolates_across_rims_and_corners(panels):
    solver = cslr.Solver(n=24, panels=panels)
    longitude, latitude = solver.corners()
    cells, weights = solver.locate(longitude, latitude)
    assert [array.shape for array in (*cells, weights)] == [(6, 25, 25, 4)] * 4
    assert weights.min() >= 0
    assert_allclose(weights.sum(axis=-1), 1, rtol=1e-14)
    assert_allclose((smooth(*solver.centres())[cells] * weights).sum(axis=-1), smooth(longitude, latitude), atol=0.003)


def test_locate_takes_numbers_lists_and_arrays_that_broadcast():
    solver = cslr.Solver(n=8)
    cells, weights = solver.locate(np.array([[10], [-70]], ">f4"), [5, 40, -90])
    assert weights.shape == (2, 3, 4)
    one_cells, one_weights = solver.locate(290, 40)
    assert_array_equal(one_cells, np.array(cells)[:, 1, 1])
    assert_allclose(one_weights, weights[1, 1], atol=1e-13)
    assert solver.locate([], [])[1].shape == (0, 4)


@pytest.mark.parametrize(
    ("longitude", "latitude", "exception", "cause"),
    [
        ([0, 0], [0, 91], ValueError, "latitude 91"),
        (np.nan, 0, ValueError, "longitude NaN"),
        ([1, 2], [1, 2, 3], ValueError, "one shape"),
        ("east", 0, TypeError, "longitude must be real numbers"),
        (0, 1j, TypeError, "latitude must be real numbers"),
        (0, np.ma.array([1.0], mask=True), ValueError, "latitude has masked values"),
    ],
)
def test_locate_refuses_what_is_no_point(longitude, latitude, exception, cause):
    with pytest.raises(exception, match=cause):
        cslr.Solver(n=8).locate(longitude, latitude)


def test_a_plane_has_no_grid():
    with pytest.raises(ValueError, match="plane"):
        Box().solver.areas()
    with pytest.raises(ValueError, match="plane"):
        Box().solver.locate(0, 0)


@pytest.mark.parametrize("panels", ["standard", "fv3", "cam_se", "lfric", "lfric_mesh", CUSTOM])
@pytest.mark.parametrize(("spacing", "shift"), [("equiangular", 0), ("equi_edge", -10)])
def test_recognise_finds_the_settings_of_a_grid(panels, spacing, shift):
    settings = {"n": 24, "panels": panels, "spacing": spacing, "longitude_shift": shift}
    assert cslr.recognise(*cslr.Solver(**settings).centres()) == settings


def test_recognise_refuses_other_grids():
    longitude, latitude = cslr.Solver(n=8).centres()
    with pytest.raises(ValueError, match="need three"):
        cslr.recognise(longitude[0], latitude[0])
    with pytest.raises(ValueError, match="radians"):
        cslr.recognise(np.radians(longitude), np.radians(latitude))
