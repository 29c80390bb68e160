"""The worked inversion, examples/inversion.py."""

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import inversion


def test_it_finds_the_emissions_within_one_percent_and_draws_them(tmp_path):
    found = inversion.main(str(tmp_path / "inversion.png"))
    assert_allclose(found, [emission for _, _, emission in inversion.REGIONS.values()], rtol=0.01)
    assert imread(tmp_path / "inversion.png")[..., :3].std() > 0.1


def test_its_adjoint_is_the_transpose_of_its_ten_days():
    model, random = inversion.Model(), np.random.default_rng(0)
    emission = random.standard_normal(model.gain.shape)
    records = model.forward(emission)
    forcing = random.standard_normal(records.shape)
    difference = np.vdot(records, forcing) - np.vdot(emission, model.adjoint(forcing))
    assert abs(difference) < 1e-13 * np.linalg.norm(records) * np.linalg.norm(forcing)


def test_its_mixing_keeps_mass_and_a_uniform_tracer():
    model = inversion.Model()
    air = model.air[: inversion.MIXED_LEVELS, 0, 0, 0]
    assert air @ model.mixing == pytest.approx(air, rel=1e-14)
    assert model.mixing.sum(axis=1) == pytest.approx(1, rel=1e-14)
