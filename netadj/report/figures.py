"""The figures of an adjustment: residuals, the reweighting, the meters and the drift."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Array, Floats
from netadj.messages import listing
from netadj.report import charts
from netadj.report.charts import Figure, Trace

_MOST_METERS = 80
_MOST_RUNS = 60
RESIDUAL_AXIS = "residual (µGal)"


def _residual_labels(rows: Mapping[str, Array]) -> list[str]:
    blank = arrays.repeated("", len(rows["file"]))
    start, end, station, meter = (rows.get(name, blank) for name in ("from", "to", "station", "instrument"))
    what = np.where(start != "", start + " → " + end, station)
    columns = (rows[name] for name in ("residual_ugal", "weight", "file", "line"))
    return charts.labels("<b>{}</b> {}<br>residual {:.1f} µGal, weight {:.2f}<br>{}, line {}", what, meter, *columns)


def residuals_against(title: str, residuals: pd.DataFrame, x: Array, axis: str) -> Figure | None:
    v, outlier = frames.floats(residuals, "residual_ugal"), frames.flags(residuals, "outlier")
    rows, caption = charts.thinned(~np.isnan(x), outlier, v, "residuals.csv")
    if not len(rows):
        return None
    text = _residual_labels(frames.columns_of(frames.take(residuals, rows)))
    return Figure(
        title,
        charts.flagged_points(x[rows], v[rows], outlier[rows], ("observation", "outlier"), text),
        axis,
        RESIDUAL_AXIS,
        caption,
    )


def gravity_difference(residuals: pd.DataFrame) -> Floats:
    """Return each tie's Δg, and each setup's from the one before it in its run."""
    difference, reading = frames.floats(residuals, "dg_mgal"), frames.floats(residuals, "reduced_mgal")
    rows = np.flatnonzero(np.isfinite(reading))
    run = grouping.encode_rows(*(frames.texts(residuals, name)[rows] for name in ("instrument", "run")))
    order = np.lexsort((frames.times(residuals)[rows], run))
    difference[rows[order]] = np.where(grouping.changes(run[order]), np.nan, np.diff(reading[rows[order]], prepend=0.0))
    return difference


def reweighting(summary: Mapping[str, Any]) -> Figure | None:
    history = np.array(summary["mu0_history_ugal"])
    if len(history) < 2:
        return None
    steps = np.arange(len(history))
    traces = [
        charts.points(steps, history, "μ₀ of the step", size=8) | {"mode": "lines+markers", "hoverinfo": "y"},
        charts.line(steps[[0, -1]], np.full(2, summary["sigma0_ugal"]), "consistent σ₀", dash="dash"),
    ]
    layout = {"xaxis": {"dtick": math.ceil(len(steps) / 12), "zeroline": False}, "yaxis": {"rangemode": "tozero"}}
    caption = "Reweighting drives μ₀ below the true noise, so the errors are taken from σ₀."
    return Figure(
        "History of the reweighting", traces, "reweightings (count)", "unit-weight error (µGal)", caption, layout
    )


def _factors(instruments: pd.DataFrame, names: list[str], text: list[str]) -> Figure | None:
    if not (estimated := frames.flags(instruments, "estimated")).any():
        return None
    scale, sigma = frames.floats(instruments, "scale"), frames.floats(instruments, "scale_sigma") * 1e6
    x, ppm, caption = np.arange(len(names)), (scale - 1) * 1e6, "Bars are one standard deviation."
    # One meter far from 1 would flatten all the others.
    far = np.abs(ppm) > 4 * np.percentile(np.abs(ppm) + np.nan_to_num(sigma), 90)
    if far.any():
        caption += f" Off the scale: {listing(f'{names[i]} ({scale[i]:.6f})' for i in np.flatnonzero(far))}."
    traces = [
        charts.points(x[rows], ppm[rows], name, [text[i] for i in x[rows]], sigma[rows], symbol=symbol)
        for rows, name, symbol in (
            (estimated & ~far, "estimated", "circle"),
            (~estimated & ~far, "held", "circle-open"),
        )
        if rows.any()
    ]
    layout = {"xaxis": charts.named_axis(names)}
    return Figure("Calibration factors", traces, "", "factor − 1 (ppm)", caption, layout, wide=len(x) > 8)


def meters(instruments: pd.DataFrame) -> list[Figure | None]:
    if len(instruments) > _MOST_METERS:
        instruments = frames.take(
            instruments, np.sort(np.argsort(-frames.floats(instruments, "observations"))[:_MOST_METERS])
        )
    year = instruments["year"] if "year" in instruments else [""] * len(instruments)
    names = [f"{name or 'unnamed'} {own}".strip() for name, own in zip(instruments["instrument"], year, strict=True)]
    x, layout = np.arange(len(names)), {"xaxis": charts.named_axis(names)}
    columns = (instruments[name] for name in ("scale", "scale_sigma", "observations", "rms_ugal"))
    text = charts.labels("<b>{}</b><br>{:.6f} ± {:.6f}<br>{:,} observations, rms {:.1f} µGal", names, *columns)
    bars = {
        "type": "bar",
        "x": x,
        "y": charts.plain(frames.floats(instruments, "rms_without_outliers_ugal"), 1),
        "text": [f"{count:,}" for count in instruments["observations"]],
        "textposition": "outside",
        "cliponaxis": False,
        "constraintext": "none",
        "width": 0.6 if len(names) > 2 else 0.25,
        "hovertext": text,
        "hoverinfo": "text",
        "marker": {"color": charts.BLUE},
    }
    caption = "Outliers are left out. Above each bar stands the number of observations."
    residuals = Figure("Residuals of each meter", [bars], "", "rms (µGal)", caption, layout, wide=len(x) > 8)
    return [_factors(instruments, names, text), residuals]


def _run_traces(own: Mapping[str, Array], name: str, style: int) -> list[Trace]:
    hours, fitted = (own["time"] - own["time"][0]) / clock.HOUR, own["drift_ugal"] - own["drift_ugal"][0]
    observed, color = fitted - own["residual_ugal"], charts.PALETTE[style % len(charts.PALETTE)]
    symbols = np.where(own["outlier"], "x", charts.SYMBOLS[style % len(charts.SYMBOLS)])
    group = {"legendgroup": str(style)}
    return [
        charts.line(hours, fitted, color=color) | group,
        charts.points(hours, observed, name, _residual_labels(own), color=color, symbol=symbols) | group,
    ]


def drift(runs: pd.DataFrame, residuals: pd.DataFrame) -> Figure | None:
    if not len(runs):
        return None
    shown = frames.take(runs, np.argsort(-frames.floats(runs, "rms_ugal"), kind="stable")[:_MOST_RUNS])
    candidates = frames.take(
        residuals, grouping.lookup(pd.unique(frames.texts(shown, "run")), frames.texts(residuals, "run")) >= 0
    )
    columns = frames.columns_of(frames.take(candidates, np.argsort(frames.times(candidates), kind="stable")))
    views = {}
    for style, (meter, run) in enumerate(zip(shown["instrument"], shown["run"], strict=True)):
        rows = np.flatnonzero(
            (columns["instrument"] == meter) & (columns["run"] == run) & np.isfinite(columns["drift_ugal"])
        )
        own = {name: values[rows[:: max(len(rows) // 400, 1)]] for name, values in columns.items()}
        views[f"{meter}, {run}"] = _run_traces(own, f"{meter}, {run}", style)
    together = [trace for traces in list(views.values())[:6] for trace in traces]
    caption = (
        "Lines are the fitted drift and tares; points are the observations less their station's g, and × marks an "
        "outlier."
    )
    if len(runs) > 6:
        caption += (
            f" The 6 runs that fit worst are drawn, and the menu offers {len(views)} of {len(runs):,}; all are in "
            "runs.csv."
        )
    axes = ("time since the run began (h)", "change of the reading (µGal)")
    return Figure(
        "Drift of each run", together, *axes, caption, height=440, wide=True, views=views if len(views) > 1 else {}
    )
