"""Draws the results of inversion.py."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import cslr
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

Array = NDArray[np.float64]
Places = Mapping[str, Sequence[float]]  # each begins with its longitude and latitude

COASTS = Path(__file__).resolve().parents[1] / "cli/data/land-110m.json"
COLOURS = {"True": "black", "First guess": "darkgrey", "Found": "tab:orange"}


def draw(
    path: str,
    solver: cslr.Solver,
    regions: Places,
    stations: Places,
    station: str,
    footprint: Array,
    dt: float,
    records: Mapping[str, Array],
    emissions: Mapping[str, Array],
) -> None:
    """Writes one station's footprint and record, and the emissions. The last two have the keys of COLOURS."""
    figure = Figure(figsize=(9, 6.2), dpi=90, layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=(3, 2))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    chart, (series, bars) = upper.subplots(), lower.subplots(1, 2)

    draw_footprint(chart, solver, footprint)
    draw_coasts(chart)
    draw_places(chart, regions, "o", "tab:red")
    draw_places(chart, stations, "^", "black")
    chart.set(title=f"Footprint of {station} on the last day", xlim=(-160, 160), ylim=(-35, 80), aspect="equal")

    for name, style in zip(COLOURS, ("-", "-", "--")):
        record = records[name][:, list(stations).index(station)]
        series.plot(np.arange(1, len(record) + 1) * dt / 86400, record, style, color=COLOURS[name], label=name)
    series.set(title=f"Record at {station}", xlabel="Day", ylabel="ppb")
    series.legend(frameon=False)

    for slot, (name, colour) in enumerate(COLOURS.items()):
        bars.barh(np.arange(len(regions)) + 0.27 * (slot - 1), emissions[name], 0.27, color=colour)
    bars.set_yticks(range(len(regions)), list(regions))
    bars.set(title="Emissions", xlabel="Tg a year")
    bars.invert_yaxis()
    figure.savefig(path)


def draw_footprint(chart: Axes, solver: cslr.Solver, footprint: Array) -> None:
    longitude, latitude = np.meshgrid(np.linspace(-180, 180, 241), np.linspace(-90, 90, 121))
    cells, weights = solver.locate(longitude, latitude)
    values = (footprint[cells] * weights).sum(axis=-1)
    levels = [0.1, 0.2, 0.5, 1, 2, 5, 10]
    colours = ["#deebf7", "#c6dbef", "#9ecae1", "#6baed6", "#4292c6", "#2171b5", "#084594"]
    filled = chart.contourf(longitude, latitude, values, levels, colors=colours, extend="max")
    chart.figure.colorbar(filled, label="ppb for each Tg a year", format="%g", shrink=0.8)


def draw_coasts(chart: Axes) -> None:
    land = json.loads(COASTS.read_text())
    for arc in land["arcs"]:  # TopoJSON: a first point, then steps
        longitude, latitude = (np.cumsum(arc, axis=0) * land["transform"]["scale"] + land["transform"]["translate"]).T
        latitude[1:][abs(np.diff(longitude)) > 180] = np.nan  # break the line at the date line
        chart.plot(longitude, latitude, color="grey", linewidth=0.5)


def draw_places(chart: Axes, places: Places, marker: str, colour: str) -> None:
    for name, (longitude, latitude, *_) in places.items():
        chart.plot(longitude, latitude, marker, color=colour, markersize=5)
        offset = (0, 5) if marker == "o" else (0, -11)
        chart.annotate(
            name, (longitude, latitude), offset, textcoords="offset points", ha="center", color=colour, size=8
        )
