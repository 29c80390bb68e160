"""Finds six regions' emissions from ten days of records at eight stations, on January's winds.

    python examples/inversion.py [PICTURE.png]

It makes the records from known emissions, starts from a wrong guess, and follows the adjoint's gradient.
It needs SciPy and Matplotlib.
"""

import sys
from pathlib import Path

import cslr
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.io import netcdf_file
from scipy.optimize import minimize

from inversion_picture import draw

Array = NDArray[np.float64]

WINDS = Path(__file__).resolve().parents[1] / "data/january/winds.nc"
N, DT, STEPS = 16, 6 * 3600.0, 40
INTERFACES = np.array([1000.0, 960, 900, 820, 680, 480, 250, 0])  # hPa, from the ground up
MIXED_LEVELS, MIXING_TIME = 3, 6 * 3600.0
PPB_KG_PER_TG = 1e18 * 28.97 / 16.04  # a teragram of methane, as ppb times kilograms of air
YEAR, GRAVITY = 365 * 86400.0, 9.81

# Longitude, latitude, and the emission in Tg a year. The emissions are made up.
REGIONS = {
    "North America": (-92, 38, 45),
    "Amazon": (-60, -6, 70),
    "Europe": (14, 50, 25),
    "Congo": (22, 0, 40),
    "India": (79, 23, 55),
    "China": (113, 32, 65),
}
STATIONS = {
    "Bermuda": (-64.9, 32.3),
    "Mace Head": (-9.9, 53.3),
    "Zotino": (89.4, 60.8),
    "Ryori": (141.8, 39.0),
    "Hanimaadhoo": (73.2, 6.8),
    "Ascension": (-14.4, -8.0),
    "Chacaltaya": (-68.1, -16.4),
    "Mount Kenya": (37.3, -0.1),
}


def read_wind(name: str, longitude: Array, latitude: Array, pressure: Array) -> Array:
    """One component in m/s, interpolated to [level, panel, j, i]."""
    with netcdf_file(WINDS, mmap=False, maskandscale=True) as file:
        lev, lat, lon, wind = (np.array(file.variables[key][:], float) for key in ("lev", "lat", "lon", name))
    # The first meridian comes again, to close the circle.
    lon, wind = np.append(lon, lon[0] + 360), np.concatenate([wind[0], wind[0, ..., :1]], axis=-1)
    points = pressure[:, None, None, None], latitude.clip(lat[0], lat[-1]), lon[0] + (longitude - lon[0]) % 360
    return np.array(RegularGridInterpolator((lev, lat, lon), wind)(points), float)


class Model:
    """A linear map from emissions to the stations' records, and its transpose."""

    def __init__(self) -> None:
        thickness, pressure = -np.diff(INTERFACES), (INTERFACES[:-1] + INTERFACES[1:]) / 2
        levels = len(pressure)
        self.solver = solver = cslr.Solver(n=N, levels=levels, scheme="linear7")
        self.air = np.multiply.outer(100 * thickness / GRAVITY, solver.areas())

        # The winds are steady, so one set of fluxes serves every step. Balanced, they leave the air as it is.
        east, north = (read_wind(name, *solver.wind_points(), pressure) for name in "uv")
        flux_i, flux_j = np.zeros((levels, 6, N, N + 1)), np.zeros((levels, 6, N + 1, N))
        flux_k = np.zeros((levels + 1, 6, N, N))
        solver.mass_fluxes(DT, east, north, self.air, flux_i, flux_j)
        solver.balance(self.air, self.air, flux_i, flux_j, flux_k)
        self.fluxes = flux_i, flux_j, flux_k

        # The lowest levels relax toward their mean by mass. They differ in mass, so this matrix is not symmetric.
        kept, shares = np.exp(-DT / MIXING_TIME), thickness[:MIXED_LEVELS] / thickness[:MIXED_LEVELS].sum()
        self.mixing = kept * np.eye(MIXED_LEVELS) + (1 - kept) * shares

        # The ppb that a cell's lowest level gains in a step, if the cell emits 1 Tg a year.
        self.gain = PPB_KG_PER_TG * DT / YEAR / self.air[0]
        self.cells, self.weights = solver.locate(*np.transpose(list(STATIONS.values())))

    def forward(self, emission: Array) -> Array:
        """The records in ppb, [step, station], that follow from each cell's emission, [panel, j, i]."""
        q, records = np.zeros((1, *self.air.shape)), np.zeros((STEPS, len(STATIONS)))
        for step in range(STEPS):
            q[0, 0] += self.gain * emission
            q[0, :MIXED_LEVELS] = np.tensordot(self.mixing, q[0, :MIXED_LEVELS], 1)
            self.solver.advect_3d(self.air.copy(), *self.fluxes, q)
            records[step] = (q[0, 0][self.cells] * self.weights).sum(axis=-1)
        return records

    def adjoint(self, forcing: Array) -> Array:
        """∂J/∂emission from ∂J/∂records: the transpose of each line of `forward`, in reverse order."""
        sensitivity, gradient = np.zeros((1, *self.air.shape)), np.zeros(self.gain.shape)
        for step in reversed(range(STEPS)):
            np.add.at(sensitivity[0, 0], self.cells, self.weights * forcing[step, :, None])
            self.solver.advect_3d_adjoint(self.air, *self.fluxes, sensitivity)
            sensitivity[0, :MIXED_LEVELS] = np.tensordot(self.mixing.T, sensitivity[0, :MIXED_LEVELS], 1)
            gradient += self.gain * sensitivity[0, 0]
        return gradient


def region_shares(solver: cslr.Solver) -> Array:
    """Each cell's share of each region's emission, [region, panel, j, i]: a bell about 800 km in radius."""
    lon, lat = np.radians(solver.centres())
    bells = []
    for east, north, _ in np.radians(list(REGIONS.values())):
        cosine = np.sin(lat) * np.sin(north) + np.cos(lat) * np.cos(north) * np.cos(lon - east)
        bell = solver.areas() * np.exp(2 * (cosine - 1) * (6371 / 800) ** 2)
        bells.append(bell / bell.sum())
    return np.array(bells)


def invert(model: Model, shares: Array, observed: Array, guess: Array) -> Array:
    """The regions' emissions that fit the records best. A station's misfit counts relative to its own signal."""
    scale = np.sqrt((observed**2).sum(axis=0))

    # The unknowns are factors on the guess, so that they are near 1.
    guessed = guess[:, None, None, None] * shares

    def cost_and_gradient(factors: Array) -> tuple[float, Array]:
        misfit = (model.forward(np.tensordot(factors, guessed, 1)) - observed) / scale
        return (misfit**2).sum() / 2, np.tensordot(guessed, model.adjoint(misfit / scale), 3)

    start, positive = np.ones(len(guess)), [(0, None)] * len(guess)
    result = minimize(cost_and_gradient, start, jac=True, method="L-BFGS-B", bounds=positive, options={"gtol": 1e-3})
    if not result.success:
        raise RuntimeError(f"the fit did not converge: {result.message}")
    print(f"{result.nfev} runs forward and back")
    return np.array(guess * result.x)


def main(picture: str = "inversion.png") -> Array:
    """Runs the experiment, draws it, and returns the emissions that it found."""
    model = Model()
    shares = region_shares(model.solver)
    truth, guess = np.array([emission for _, _, emission in REGIONS.values()], float), np.full(len(REGIONS), 30.0)
    observed = model.forward(np.tensordot(truth, shares, 1))

    found = invert(model, shares, observed, guess)
    for name, true, estimate in zip(REGIONS, truth, found):
        print(f"{name:14} true {true:4.0f} Tg/yr, found {estimate:7.3f}, off by {abs(estimate / true - 1):.3%}")

    # One adjoint run gives a footprint: how a station's mean over the last day depends on every cell's emission.
    station, forcing, day = "Bermuda", np.zeros(observed.shape), round(86400 / DT)
    forcing[-day:, list(STATIONS).index(station)] = 1 / day
    footprint = model.adjoint(forcing)

    emissions = {"True": truth, "First guess": guess, "Found": found}
    records = {name: model.forward(np.tensordot(values, shares, 1)) for name, values in emissions.items()}
    draw(picture, model.solver, REGIONS, STATIONS, station, footprint, DT, records, emissions)
    print(f"Wrote {picture}")
    return found


if __name__ == "__main__":
    if len(sys.argv) > 2 or sys.argv[-1].startswith("-"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
