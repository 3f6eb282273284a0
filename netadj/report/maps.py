"""Maps in true proportions: the network, and any value at its stations."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from netadj.checks.loops import Sides
from netadj.core import arrays, frames
from netadj.core.arrays import Bools, Floats, Ints
from netadj.report import charts
from netadj.report.charts import MOST_POINTS, Figure, Trace
from netadj.report.graph import graph_layout

_MOST_LINES = 12_000
_MOST_MARKED = 300
_MOST_NAMED = 60
_CELLS = 120
_CIRCLE_PIXELS = 46


def degrees(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return longitude and latitude, with the longitudes of a network across 180° kept together."""
    lon, lat = frames.floats(frame, "lon_deg"), frames.floats(frame, "lat_deg")
    lon[np.isnan(lat)] = np.nan
    centre = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(np.nan_to_num(lon))) * np.isfinite(lon))))
    return (lon - centre + 180) % 360 - 180 + centre, lat


def map_figure(title: str, traces: list[Trace], lat: Floats | None, caption: str) -> Figure:
    """Return a figure in which a kilometre is as long east as north; without latitudes, one without axes."""
    stretch = 1.0 if lat is None else 1 / max(math.cos(math.radians(float(np.nanmean(lat)))), 0.05)
    axis = {"zeroline": False, "visible": lat is not None}
    layout = {"xaxis": axis, "yaxis": axis | {"scaleanchor": "x", "scaleratio": stretch}, "dragmode": "pan"}
    return Figure(title, traces, "longitude (° east)", "latitude (° north)", caption, layout, 640, wide=True, zoom=True)


def coloured(x: Floats, y: Floats, value: Floats, title: str, text: list[str] | None, *, signed: bool = False) -> Trace:
    """Return stations coloured by a value; without ``text``, the mean of the value in each cell of a grid."""
    top = float(np.nanpercentile(np.abs(value), 99)) if np.isfinite(value).any() else 1.0
    scale: dict[str, Any] = {"colorbar": {"title": {"text": title, "side": "right"}, "thickness": 12, "len": 0.8}}
    scale["colorscale"] = [[0, charts.BLUE], [0.5, "#f4f4f4"], [1, charts.VERMILION]] if signed else "Viridis"
    low = -top if signed else min(float(np.nanmin(value, initial=top)), 0.99 * top)
    if text is None:
        known = np.isfinite(x + y + value)
        counts, across, up = np.histogram2d(x[known], y[known], _CELLS)
        mean = arrays.ratio(np.histogram2d(x[known], y[known], [across, up], weights=value[known])[0], counts)
        cells = {"type": "heatmap", "x": charts.plain(across), "y": charts.plain(up), "z": mean.T.round(1)}
        return cells | {"zmin": low, "zmax": top, "hoverongaps": False, "hoverinfo": "x+y+z"} | scale
    size = 12 if len(x) <= _MOST_NAMED else 7
    marker: dict[str, Any] = {"size": size, "line": {"color": "#555", "width": 0.5}}
    if np.isfinite(value).any():
        marker |= {"color": np.nan_to_num(value, nan=low).round(2), "cmin": low, "cmax": top, "showscale": True} | scale
    return charts.points(x, y, text=text, **marker)


def names_beside(x: Floats, y: Floats, names: pd.Series) -> list[Trace]:
    """Return the stations' names, if there are few enough to read."""
    if len(x) > _MOST_NAMED:
        return []
    text = {"mode": "text", "text": [charts.escaped(name) + "<br> " for name in names], "textposition": "top center"}
    return [charts.points(x, y) | text | {"hoverinfo": "skip", "textfont": {"size": 11}, "cliponaxis": False}]


def _segments(x: Floats, y: Floats, sides: Sides, chosen: Ints, name: str, color: str, width: float) -> Trace:
    low, high = sides.low[chosen], sides.high[chosen]
    path = np.column_stack([low, high, np.full(len(low), -1)]).ravel()
    return charts.line(arrays.pick(x, path), arrays.pick(y, path), name, color, width)


def _station_labels(stations: pd.DataFrame) -> list[str]:
    columns = (
        stations[name] for name in ("station", "name", "g_mgal", "sigma_ugal", "observations", "error_circle_ugal")
    )
    return charts.labels(
        "<b>{}</b> {}<br>{:.4f} mGal ± {:.1f} µGal<br>{} observations; error circle {:.1f} µGal", *columns
    )


def _outliers(x: Floats, y: Floats, sides: Sides, drawn: Bools) -> list[Trace]:
    """Mark the middle of each tie that holds an outlier; a few are drawn in full too."""
    bad = np.flatnonzero(drawn & (sides.outliers > 0))
    worst = bad[np.argsort(-np.abs(sides.residual_ugal[bad]))[:_MOST_MARKED]]
    low, high = sides.low[worst], sides.high[worst]
    name = "tie with an outlier" + (f" (the worst {len(worst)})" if len(worst) < len(bad) else "")
    text = charts.labels("{} – {}<br>outliers: {}", sides.names[low], sides.names[high], sides.outliers[worst])
    middle = ((x[low] + x[high]) / 2, (y[low] + y[high]) / 2)
    lines = [_segments(x, y, sides, worst, "", charts.VERMILION, 1.6)] if len(worst) < 20 else []
    return [*lines, charts.points(*middle, name, text, symbol="x", size=8, color=charts.VERMILION)] if len(bad) else []


def _stations(x: Floats, y: Floats, stations: pd.DataFrame) -> tuple[list[Trace], str]:
    """Return the stations, coloured by their error, inside their error circles; and the circles' scale."""
    radius, sigma = frames.floats(stations, "error_circle_ugal"), frames.floats(stations, "sigma_ugal")
    top, pixels = float(np.percentile(radius, 98)), _CIRCLE_PIXELS * (1.0 if len(x) <= _MOST_NAMED else 0.5)
    free = sigma != 0
    traces = [
        coloured(x[free], y[free], sigma[free], "error of g (µGal)", _station_labels(frames.take(stations, free)))
    ]
    traces += names_beside(x, y, stations["station"])
    if top < 0.05:
        return traces, ""
    sizes = (pixels * np.minimum(radius / top, 2)).round(1)
    circles = charts.points(x, y, "error circle", symbol="circle-open", size=sizes, color=charts.SKY)
    scale = (
        f"An error circle's radius is the rms of its station's residuals; {pixels / 2:.0f} pixels are {top:.0f} µGal."
    )
    return [circles | {"hoverinfo": "skip"}, *traces], scale


def _datum(x: Floats, y: Floats, stations: pd.DataFrame) -> list[Trace]:
    rows = np.flatnonzero(frames.flags(stations, "fixed") & np.isfinite(x))[:MOST_POINTS]
    size, text = 18 if len(x) <= _MOST_NAMED else 13, _station_labels(frames.take(stations, rows))
    style: dict[str, Any] = {"symbol": "triangle-up", "color": charts.BLACK, "line": {"color": "white", "width": 1}}
    return [charts.points(x[rows], y[rows], "datum station", text, size=size, **style)] if len(rows) else []


def network_map(stations: pd.DataFrame, sides: Sides) -> Figure:
    """Draw ties, stations by their error, error circles, datum stations and the ties that hold an outlier."""
    x, y = degrees(stations)
    # A CG-5 dump gives all its stations one position, which makes no map.
    is_map = len(np.unique((x + 1j * y)[np.isfinite(x)])) > 0.5 * len(x)
    caption = ["Drag to move, scroll to zoom."]
    if not is_map:
        x, y = graph_layout(len(x), sides.low, sides.high, arrays.first(frames.flags(stations, "fixed")))
        caption.append("The stations have no positions of their own, so this is a graph of the ties, not a map.")
    placed = np.isfinite(x)
    if not placed.all():
        caption.append(f"{placed.sum():,} of {len(x):,} stations are drawn; all are in stations.csv.")
    drawn = placed[sides.low] & placed[sides.high]
    if placed.sum() <= MOST_POINTS:
        marks, said = _stations(x[placed], y[placed], frames.take(stations, placed))
        traces = [_segments(x, y, sides, np.flatnonzero(drawn)[:_MOST_LINES], "tie", charts.GREY, 0.8), *marks]
    else:
        traces = [coloured(x, y, frames.floats(stations, "sigma_ugal"), "mean error of g (µGal)", None)]
        said = "Stations are averaged in cells. Every station and tie is in stations.geojson and ties.geojson."
    traces += _outliers(x, y, sides, drawn) + _datum(x, y, stations)
    title = "Map of the network" if is_map else "Graph of the ties"
    return map_figure(title, traces, y if is_map else None, " ".join([*caption, said]))
