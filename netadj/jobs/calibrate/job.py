"""``netadj calibrate``."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from netadj.checks.misfit import warn_of_misfit
from netadj.checks.outliers import warn_of_outliers
from netadj.core import clock, frames
from netadj.core.instrument import DatedScale, Instrument
from netadj.formats.catalogues.instruments import format_instruments
from netadj.formats.text.times import parse_epoch
from netadj.jobs.calibrate.sides import mean_of_sides, side_factors
from netadj.jobs.output.results import Destination, Result, published
from netadj.jobs.output.summary import summary_of
from netadj.jobs.survey.epochs import build_network
from netadj.jobs.survey.inputs import Inputs, load_survey, open_reader
from netadj.jobs.survey.networks import joined, observations_of
from netadj.messages import NetadjError, listing
from netadj.model import tables
from netadj.model.solve import solve_network
from netadj.reduction.setups import setup_means
from netadj.reduction.ties import fit_drift, form_ties
from netadj.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration(Result):
    """The factors of the ``instruments``, those of single ``sides``, and the ``entries`` for the catalogue."""

    instruments: pd.DataFrame = field(repr=False)
    sides: pd.DataFrame = field(repr=False)
    residuals: pd.DataFrame = field(repr=False)
    entries: str = field(repr=False)

    def write(self, directory: Destination) -> None:
        """Write instruments.csv, sides.csv, residuals.csv, scales.toml and summary.json."""
        tables = {"instruments.csv": self.instruments, "sides.csv": self.sides, "residuals.csv": self.residuals}
        self._write(directory, {**tables, "scales.toml": self.entries})


def _first_day(observations: pd.DataFrame, date: str | None) -> dt.date:
    time = frames.times(observations)
    time = np.array([parse_epoch(date)]) if date else time[~np.isnat(time)]
    return dt.date.fromisoformat(clock.iso(time.min())[:10]) if len(time) else dt.date.min


def calibrate(
    inputs: Inputs,
    *,
    line: Inputs,
    points: Inputs | None = None,
    instruments: Inputs | None = None,
    edits: Inputs | None = None,
    robust: str = "none",
    date: str | None = None,
    settings: Settings | None = None,
) -> Calibration:
    """Find each meter's factor (true / observed) from ties or field files on a ``line`` of known gravity.

    Each meter is adjusted alone, by plain least squares unless ``robust`` names a method. The catalogue entry
    holds from ``date``, else from the first observation.
    """
    settings = settings or Settings()
    settings = replace(
        settings, robust=robust, scale="instrument", datum="weighted" if settings.datum == "weighted" else "fixed"
    )
    reader = open_reader(settings)
    survey = load_survey(
        reader, inputs, ("readings", "ties"), fixed=line, points=points, instruments=instruments, edits=edits
    )
    readings, ties = survey.reduced_readings(settings, reader), survey.scaled_ties(settings, reader)
    settings = survey.with_model(settings)
    network = build_network(survey, observations_of(readings, ties, str(settings.model), settings), settings, reader)
    if not len(network.observations):
        raise NetadjError("there is nothing to calibrate with: every observation is skipped.")
    if len(readings):
        ties = joined(form_ties(fit_drift(setup_means(readings, settings)), settings.tie_error), ties)
    sides = side_factors(ties, network.datum)

    rows, residuals, entries = [], [], []
    for number, name in enumerate(network.meter_names):
        own = replace(network, observations=frames.take(network.observations, network.meter == number))
        if np.count_nonzero(own.datum_row >= 0) < 2:
            raise NetadjError(
                f"{name or 'the meter'} was on {listing(own.station_names)}, but a factor needs two stations of the "
                f"line ({listing(network.datum['station'])}). Spell the names alike, or skip this meter with --edits.",
                *frames.place(own.observations, 0),
            )
        solution = solve_network(own, settings)
        row = frames.columns_of(tables.instruments_table(solution))
        mean, sigma = mean_of_sides(sides, name)
        beside = {"scale_mean_of_ties": np.array([mean]), "scale_mean_of_ties_sigma": np.array([sigma])}
        rows.append({key: row.pop(key) for key in ("instrument", "scale", "scale_sigma")} | beside | row)
        residuals.append(tables.residuals_table(solution, str(settings.model).removesuffix("s")))
        warn_of_outliers(solution, residuals[-1], reader.messages)
        warn_of_misfit(solution, reader.messages, f" of {name}" if name else "")
        scale = DatedScale(round(float(rows[-1]["scale"][0]), 7), _first_day(own.observations, date))
        entries.append(Instrument(name or "unnamed", scales=(scale,)))
    if not all(meter.scales[0].is_dated for meter in entries):
        reader.messages.note("the ties have no time, so the entry in scales.toml is undated. Date it with --date.")
    heading = "Factors by least squares. Give this file as a further --instruments, or copy its entries."
    return Calibration(
        instruments=frames.stacked(rows),
        sides=sides,
        residuals=published(joined(*residuals)),
        entries=format_instruments(entries, heading),
        summary=summary_of(
            "calibrate", {"instruments": len(rows), "observations": len(network.observations)}, settings, reader
        ),
        messages=reader.messages.worst_first(),
    )
