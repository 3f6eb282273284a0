"""``netadj absolute``."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from netadj.core import arrays, frames, grouping
from netadj.formats.catalogues.layering import merge_points
from netadj.formats.catalogues.tide_model import load_tide_model
from netadj.formats.text.times import parse_epoch
from netadj.jobs.absolute.trends import datum_table, fit_trends, rates_table
from netadj.jobs.output.results import Destination, Result, published
from netadj.jobs.output.summary import summary_of
from netadj.jobs.survey.inputs import Inputs, collect, open_reader, read_catalogues
from netadj.messages import SettingsError
from netadj.reduction import absolute
from netadj.reduction.repeats import warn_of_lookalikes, without_repeats
from netadj.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class AbsoluteValues(Result):
    """The ``measurements`` at the mark, the datum values (``fixed``) and the stations' ``rates``."""

    measurements: pd.DataFrame = field(repr=False)
    fixed: pd.DataFrame = field(repr=False)
    rates: pd.DataFrame = field(repr=False)

    def write(self, directory: Destination) -> None:
        """Write measurements.csv, fixed.csv, rates.csv and summary.json."""
        self._write(
            directory, {"measurements.csv": self.measurements, "fixed.csv": self.fixed, "rates.csv": self.rates}
        )


def combine_absolute(
    inputs: Inputs, *, points: Inputs | None = None, value: str = "latest", settings: Settings | None = None
) -> AbsoluteValues:
    """Bring absolute measurements to the mark and to one standard, and derive datum values and rates.

    ``value`` is ``latest`` or ``mean``; if the settings have an ``epoch``, the values are those at that epoch.
    """
    if value not in ("latest", "mean"):
        raise SettingsError(f"value = {value!r} is not allowed: choose latest or mean, or give an epoch.")
    settings = settings or Settings()
    reader = open_reader(settings)
    messages, model = reader.messages, load_tide_model(reader, settings)
    catalogue = merge_points(read_catalogues(reader, points))
    if not (blocks := collect(reader, inputs, "absolute").blocks):
        raise SettingsError("there is no input. Name a file or a folder.")
    frame = without_repeats(frames.stacked(blocks["absolute"]), messages)
    warn_of_lookalikes([frame], frames.texts(catalogue, "station"), messages, remedy="spell them alike")
    frame = frames.with_columns(frame, **absolute.check_printed(frame, model, messages))
    measured = absolute.measurements(absolute.corrected(frame, catalogue, model, messages), catalogue, messages)
    trends = fit_trends(measured)
    point = grouping.lookup(frames.texts(catalogue, "station"), frames.texts(trends.heads, "station"))
    known_rates = arrays.pick(frames.floats(catalogue, "rate_ugal_per_year"), point)
    fixed = datum_table(
        measured, trends, parse_epoch(settings.epoch) if settings.epoch else value, known_rates, messages
    )
    figures = {"stations": len(fixed), "measurements": len(measured), "value": "epoch" if settings.epoch else value}
    return AbsoluteValues(
        measurements=published(measured),
        fixed=published(fixed),
        rates=rates_table(trends, settings.alpha),
        summary=summary_of("absolute", figures, settings, reader),
        messages=messages.worst_first(),
    )
