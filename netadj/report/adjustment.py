"""The report of an adjustment."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netadj.checks.loops import Sides
from netadj.core import frames
from netadj.messages import Message, counted
from netadj.report import charts, figures
from netadj.report.maps import network_map
from netadj.report.page import Section, Verdict, number, render, table

_TESTS = {"chi_square": "Global χ² test", "outliers": "Outlier test", "csernyak": "Csernyák's test of the tails"}
_METHODS = {"danish": "the Danish method", "mfv": "the most frequent value", "huber": "Huber's estimator"}
_STATION_COLUMNS = (
    "station name g_mgal sigma_ugal rate_ugal_per_year rate_sigma_ugal_per_year fixed observations error_circle_ugal "
    "unchecked lat_deg lon_deg height_m"
)
_RESIDUAL_COLUMNS = (
    "from to station instrument time dg_mgal residual_ugal weight redundancy standardised_residual detectable_ugal "
    "outlier file line"
)
_METER_COLUMNS = (
    "instrument year scale scale_sigma estimated scale_t scale_significant observations rms_ugal outliers sigma0_ugal"
)
_RUN_COLUMNS = (
    "instrument run start observations drift_degree drift_ugal_per_h drift_sigma_ugal_per_h drift_t "
    "drift_significant rms_ugal outliers"
)


def _verdict(summary: Mapping[str, Any]) -> Verdict:
    settings, steps = summary["settings"], summary["reweightings"]
    method = _METHODS["mfv" if settings["surplus_errors"] else settings["robust"]] if steps else ""
    sentences = [
        f"{counted(summary['stations'], 'station')} from {counted(summary['observations'], 'observation')} "
        f"({settings['model']}) by {counted(summary['instruments'], 'meter')}, on a {settings['datum']} datum of "
        f"{counted(summary['datum_stations'], 'station')}, with {counted(summary['dof'], 'degree')} of freedom.",
        f"Least squares with {counted(steps, 'reweighting')} by {method}."
        if steps
        else "Least squares without reweighting.",
    ]
    if math.isnan(summary["sigma0_ugal"]):
        sentences.append("There is no redundancy, so there is no error estimate.")
    else:
        sentences.append(
            f"The unit-weight error is {number(summary['sigma0_ugal'], 1, 'µGal')}; all errors here are one standard "
            f"deviation and follow from it. The method's own μ₀ is {number(summary['mu0_ugal'], 1, 'µGal')}."
        )
    if summary["epoch"]:
        sentences.append(f"Gravity is given for {summary['epoch'][:10]}.")
    key_figures = {
        "stations": f"{summary['stations']:,}",
        "observations": f"{summary['observations']:,}",
        "unit-weight error": number(summary["sigma0_ugal"], 1, "µGal"),
        "median station error": number(summary["median_sigma_ugal"], 1, "µGal"),
        "largest station error": number(summary["largest_sigma_ugal"], 1, "µGal"),
        "outliers": f"{summary['outliers']:,}",
    }
    return Verdict(sentences, key_figures, {_TESTS[name]: outcome for name, outcome in summary["tests"].items()})


def adjustment_page(
    tables: Mapping[str, pd.DataFrame], sides: Sides, summary: Mapping[str, Any], messages: Sequence[Message]
) -> str:
    stations, residuals, meters, loops = (tables[name] for name in ("stations", "residuals", "instruments", "loops"))
    runs, tares, periodic = (tables.get(name, pd.DataFrame()) for name in ("runs", "tares", "periodic"))
    v, sigma = frames.floats(residuals, "residual_ugal"), frames.floats(stations, "sigma_ugal")
    reach = max(6 * summary["sigma0_ugal"], float(np.percentile(np.abs(v), 90)), 1.0) if summary["dof"] else None
    sections = [
        Section(
            "Network",
            [network_map(stations, sides)],
            [table("Stations", stations, "stations.csv", _STATION_COLUMNS.split(), sigma, "errors")],
        ),
        Section(
            "Errors and residuals",
            [
                charts.histogram(
                    "Residuals",
                    v[frames.floats(residuals, "redundancy") > 0],
                    figures.RESIDUAL_AXIS,
                    "observations",
                    reach=reach,
                ),
                charts.histogram("Errors of the stations", sigma[sigma > 0], "error of g (µGal)", "stations"),
                figures.residuals_against("Residuals against time", residuals, frames.times(residuals), "time (UTC)"),
                figures.residuals_against(
                    "Residuals against Δg",
                    residuals,
                    figures.gravity_difference(residuals),
                    "Δg from the station before (mGal)",
                ),
                figures.reweighting(summary),
            ],
            [
                table("Observations", residuals, "residuals.csv", _RESIDUAL_COLUMNS.split(), v, "residuals"),
                table(
                    "Loop misclosures", loops, "loops.csv", None, frames.floats(loops, "misclosure_ugal"), "misclosures"
                ),
            ],
        ),
        Section(
            "Instruments",
            figures.meters(meters),
            [
                table("Factors", meters, "instruments.csv", _METER_COLUMNS.split()),
                table("Periodic errors", periodic, "periodic.csv"),
            ],
        ),
        Section(
            "Drift",
            [figures.drift(runs, residuals)],
            [
                table("Runs", runs, "runs.csv", _RUN_COLUMNS.split(), frames.floats(runs, "rms_ugal"), "rms"),
                table("Tares", tares, "tares.csv"),
            ],
        ),
    ]
    return render("Adjustment of a gravity network", _verdict(summary), sections, summary, messages)
