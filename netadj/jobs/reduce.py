"""``netadj reduce``."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from netadj.core import frames
from netadj.formats.folders import REDUCTION_SUMMARY
from netadj.jobs.output.results import Destination, Result, published
from netadj.jobs.output.summary import summary_of
from netadj.jobs.survey.inputs import Inputs, load_survey, open_reader
from netadj.messages import progress
from netadj.reduction.readings import CORRECTIONS
from netadj.reduction.setups import setup_means
from netadj.reduction.ties import fit_drift, form_ties, undetermined_drift
from netadj.settings import Settings

# These are written whatever the input; those of _WHERE_GIVEN only if it has them.
_ALWAYS = ("dial", "reading_mgal", "instrument_height_m", "pressure_hpa", "sigma_ugal")
_WHERE_GIVEN = (
    "voltage_mv", "mv_per_ugal", "method", "temperature_c", "observer", "vehicle", "meter_tide_ugal",
    "meter_loading_ugal", "meter_sd_ugal", "tilt_arcsec", "duration_s", "clock_s",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduction(Result):
    """The reduced ``readings``, a column for each correction, and the ``ties`` formed from them."""

    readings: pd.DataFrame = field(repr=False)
    ties: pd.DataFrame = field(repr=False)

    def write(self, directory: Destination) -> None:
        """Write readings.csv, ties.csv and reduction.json."""
        self._write(directory, {"readings.csv": self.readings, "ties.csv": self.ties}, summary=REDUCTION_SUMMARY)


def reduce(
    inputs: Inputs,
    *,
    points: Inputs | None = None,
    instruments: Inputs | None = None,
    edits: Inputs | None = None,
    settings: Settings | None = None,
) -> Reduction:
    """Reduce field readings, and form ties from them.

    Each input is a file, a folder or a DataFrame. ``reduced_mgal`` is the reading plus every correction but the
    drift, which ``drift_ugal`` shows and the ties have removed. Raises :class:`NetadjError` for bad data.
    """
    settings = settings or Settings()
    reader = open_reader(settings)
    survey = load_survey(reader, inputs, ("readings",), points=points, instruments=instruments, edits=edits)
    frame = survey.reduced_readings(settings, reader)
    progress("Forming the ties")
    drift = fit_drift(setup_means(frame, settings))
    if problem := undetermined_drift(drift):
        reader.messages.warn(problem.text, problem.file, problem.line)
    ties, skip = form_ties(drift, settings.tie_error), frames.flags(frame, "skip")
    columns = {
        **frames.columns_of(frame, ("station", "instrument", "time")),
        **{name: frames.floats(frame, name) for name in _ALWAYS},
        **frames.columns_of(frame, ("run", "setup", "drift_degree")),
        "tare": frames.flags(frame, "tare"),
        "skip": skip,
        **frames.columns_of(frame, (*CORRECTIONS, "reduced_mgal")),
        "drift_ugal": drift.correction_ugal(np.asarray(frame["run_number"]), frames.times(frame)),
        **frames.columns_of(frame, ("catalog_scale", "lat_deg", "lon_deg", "height_m", *_WHERE_GIVEN, "file", "line")),
    }
    figures = {
        "readings": len(frame),
        "skipped": int(skip.sum()),
        "setups": len(drift.run),
        "runs": len(drift.determined),
        "ties": len(ties),
    }
    return Reduction(
        readings=published(frames.table(columns)),
        ties=published(ties),
        summary=summary_of("reduce", figures, settings, reader),
        messages=reader.messages.worst_first(),
    )
