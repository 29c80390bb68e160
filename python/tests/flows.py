"""Small flows for the tests."""

import cslr
import numpy as np

N, LEVELS, TRACERS, DT = 8, 3, 2, 40_000.0
DTYPES = {"double": np.float64, "single": np.float32}


def noise(shape, seed=0, dtype=np.float64):
    """Between 1 and 2."""
    return (1 + np.random.default_rng(seed).random(shape)).astype(dtype)


def wider(shape, axis):
    shape = list(shape)
    shape[axis] += 1
    return tuple(shape)


AXES = {"i": -1, "j": -2, "k": -4}


class Flow:
    """A solver, with its air, its fluxes and some tracers."""

    def fluxes(self, directions="ijk"):
        return tuple(getattr(self, f"flux_{direction}") for direction in directions)

    def ends(self, direction, seed=0):
        """Noise in the shape of `outside`."""
        shape = list(self.q.shape)
        shape[AXES[direction]] = 2
        return noise(shape, seed, self.q.dtype)

    def faces(self, direction):
        """NaN in the shape of a tracer flux."""
        return np.full(wider(self.q.shape, AXES[direction]), np.nan, self.q.dtype)


class Sphere(Flow):
    """Winds that converge and shear, with fluxes that are balanced to keep the air as it is."""

    def __init__(self, n=N, levels=LEVELS, tracers=TRACERS, precision="double", **settings):
        dtype = DTYPES[precision]
        self.solver = solver = cslr.Solver(n=n, levels=levels, tracers=tracers, precision=precision, **settings)
        self.air = np.multiply.outer(noise(levels), solver.areas() / 1e12).astype(dtype)
        longitude, latitude = np.radians(solver.wind_points())
        self.east = np.multiply.outer(np.linspace(20, 40, levels), np.cos(latitude)).astype(dtype)
        self.north = np.multiply.outer(np.linspace(-4, 4, levels), np.cos(latitude) * np.sin(longitude)).astype(dtype)
        self.flux_i, self.flux_j, self.flux_k = (np.zeros(wider(self.air.shape, axis), dtype) for axis in AXES.values())
        solver.mass_fluxes(DT * N / n, self.east, self.north, self.air, self.flux_i, self.flux_j)
        solver.balance(self.air, self.air, *self.fluxes())
        self.q = noise((tracers, *self.air.shape), 1, dtype)


class Box(Flow):
    """A plane of 9 by 7 cells. Air crosses all six sides, in both directions."""

    def __init__(self, precision="double", **settings):
        dtype = DTYPES[precision]
        self.solver = cslr.Solver(
            n=9, n_j=7, levels=LEVELS, tracers=TRACERS, domain="plane", precision=precision, **settings
        )
        self.air = noise((LEVELS, 1, 7, 9), 0, dtype)
        self.flux_i, self.flux_j, self.flux_k = (
            0.25 * (noise(wider(self.air.shape, axis), -axis, dtype) - 1.4) for axis in AXES.values()
        )
        self.q = noise((TRACERS, *self.air.shape), 5, dtype)
