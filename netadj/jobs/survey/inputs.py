"""Everything that a job reads: observations, catalogues, datum values and edits."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from netadj.core import arrays, frames
from netadj.formats.catalogues.edits import Edit, read_edits
from netadj.formats.catalogues.instruments import read_instruments
from netadj.formats.catalogues.layering import merge_points
from netadj.formats.catalogues.layout import load_layouts
from netadj.formats.catalogues.points import PointFile, read_points
from netadj.formats.catalogues.tide_model import load_tide_model
from netadj.formats.collector import Collector, Found
from netadj.formats.text.source import Input, Reader
from netadj.messages import Messages, NetadjError, SettingsError, counted, listing
from netadj.reduction import absolute
from netadj.reduction.catalogued import Catalog, scaled_ties, with_catalog_names
from netadj.reduction.editing import apply_edits
from netadj.reduction.places import GRADIENT_COLUMNS
from netadj.reduction.readings import Catalogs, reduce_readings
from netadj.reduction.repeats import warn_of_lookalikes, without_repeats
from netadj.reduction.runs import with_runs
from netadj.reduction.window import within
from netadj.settings import Settings

Inputs = Input | Sequence[Input]
_DESCRIPTIVE = ("station", "name", "lat_deg", "lon_deg", "height_m", "rate_ugal_per_year", *GRADIENT_COLUMNS)


def as_list(inputs: Inputs | None) -> list[Input]:
    if inputs is None:
        return []
    return [inputs] if isinstance(inputs, str | os.PathLike | pd.DataFrame) else list(inputs)


def open_reader(settings: Settings) -> Reader:
    return Reader(settings, Messages())


def collect(reader: Reader, inputs: Inputs | None, *kinds: str) -> Found:
    return Collector(reader, load_layouts(reader), kinds).collect(as_list(inputs))


def read_catalogues(reader: Reader, points: Inputs | None) -> list[PointFile]:
    return [read_points(reader.text(item, "points"), load_layouts(reader).points) for item in as_list(points)]


def at_the_mark(frame: pd.DataFrame, points: pd.DataFrame, settings: Settings, reader: Reader) -> pd.DataFrame:
    """Return absolute measurements, corrected and reduced to the mark."""
    corrected = absolute.corrected(frame, points, load_tide_model(reader, settings), reader.messages)
    return absolute.measurements(corrected, points, reader.messages)


@dataclass(frozen=True)
class Survey:
    """Edited observations that are not yet reduced. ``known`` are given values of g, ``absolute`` measured ones."""

    readings: pd.DataFrame
    ties: pd.DataFrame
    points: pd.DataFrame
    instruments: Catalog
    known: pd.DataFrame
    absolute: pd.DataFrame
    catalogues: Sequence[PointFile] = ()
    failures: Sequence[NetadjError] = field(default=(), repr=False)

    def with_model(self, settings: Settings) -> Settings:
        """Return the settings with the default model filled in: setups where there are readings, else ties."""
        return replace(settings, model=settings.model or ("setups" if len(self.readings) else "ties"))

    def reduced_readings(self, settings: Settings, reader: Reader) -> pd.DataFrame:
        if not len(self.readings):
            return self.readings
        catalogs = Catalogs(self.points, self.instruments, load_tide_model(reader, settings))
        return reduce_readings(with_runs(self.readings, settings), catalogs, settings, reader.messages)

    def scaled_ties(self, settings: Settings, reader: Reader) -> pd.DataFrame:
        ties = frames.take(self.ties, ~frames.flags(self.ties, "skip"))
        if settings.weights == "equal":
            ties = ties.drop(columns="sigma_ugal", errors="ignore")
        return scaled_ties(ties, self.instruments, settings, reader.messages) if len(ties) else ties


def with_values(points: pd.DataFrame, messages: Messages) -> pd.DataFrame:
    """Return the stations that have a g. A catalogue may list others; a table of values alone may not."""
    lacking = np.isnan(frames.floats(points, "g_mgal"))
    if frames.has(points, "g_mgal") and lacking.any():
        names, where = frames.texts(points, "station")[lacking], frames.place(points, arrays.first(lacking))
        if not frames.has(points, "lat_deg"):
            raise NetadjError(f"the station '{names[0]}' has no g_mgal. Fill it in, or delete the row.", *where)
        messages.note(f"{counted(len(names), 'station')} without g, and left out: {listing(names)}.", *where)
    return frames.take(points, ~lacking)


def _given_values(points: pd.DataFrame, messages: Messages) -> pd.DataFrame:
    """Return what a file of datum values holds: the stations that it marks as datum, else all that have a g."""
    marked = frames.flags(points, "datum")
    valued = np.isfinite(frames.floats(points, "g_mgal"))
    return frames.take(points, marked) if marked.any() and (marked != valued).any() else with_values(points, messages)


def _points(catalogues: Sequence[PointFile], datum: Found) -> pd.DataFrame:
    """Join the catalogues, on top of what the files of datum values say about their stations."""
    described = [
        PointFile(
            file.source, {name: file.block[name] for name in (*_DESCRIPTIVE, "file", "line") if name in file.block}
        )
        for file in datum.points
    ]
    return merge_points([*(file for file in described if len(file.block) > 3), *catalogues])


def _released(tables: Sequence[pd.DataFrame], edits: Sequence[Edit]) -> list[pd.DataFrame]:
    names = [frames.texts(table, "station") for table in tables]
    releases = [edit for edit in edits if edit.action == "release"]
    for edit in releases:
        if not any(edit.station in own for own in names):
            raise edit.error(f"matches nothing: the datum stations are {listing(np.concatenate(names))}.")
    released = np.array([edit.station for edit in releases], dtype=object)
    return [frames.take(table, ~np.isin(own, released)) for table, own in zip(tables, names, strict=True)]


@dataclass(frozen=True)
class Records:
    """A job's files as they were read: the ``survey`` before any edit or limit of time, and the files' ``edits``."""

    survey: Survey
    edits: Sequence[Edit]
    settings: Settings
    has_datum: bool

    def edited(self, edits: Sequence[Edit], messages: Messages) -> Survey:
        """Return the survey with these edits made, within the selected time. No file is read, and nothing changed."""
        survey, settings = self.survey, self.settings
        readings, ties = apply_edits(
            [survey.readings, survey.ties], edits, survey.instruments, settings, messages, lenient=bool(survey.failures)
        )
        if edits:
            _refuse_closed_ties(ties)
        readings, ties = within(readings, ties, settings, messages)
        known, measured = survey.known, survey.absolute
        if self.has_datum:
            known, measured = _released([known, measured], edits)
        listed = [name for table in (survey.points, known, measured) for name in frames.texts(table, "station")]
        warn_of_lookalikes([readings, ties], listed, messages)
        return replace(survey, readings=readings, ties=ties, known=known, absolute=measured)


def _refuse_closed_ties(ties: pd.DataFrame) -> None:
    if (closed := (frames.texts(ties, "from") == frames.texts(ties, "to")) & ~frames.flags(ties, "skip")).any():
        raise NetadjError(
            "the edits give both ends of this tie one name. Skip it.", *frames.place(ties, arrays.first(closed))
        )


def read_records(
    reader: Reader,
    inputs: Inputs,
    kinds: tuple[str, ...],
    *,
    fixed: Inputs | None = None,
    points: Inputs | None = None,
    instruments: Inputs | None = None,
    edits: Inputs | None = None,
    tolerant: bool = False,
) -> Records:
    """Read a job's files. Datum values come from ``fixed``, else from the catalogue and the inputs' absolute files."""
    if not as_list(inputs):
        raise SettingsError("there is no input. Name a file or a folder.")
    settings = reader.settings if isinstance(reader.settings, Settings) else Settings()
    messages, catalogues = reader.messages, read_catalogues(reader, points)
    catalog = read_instruments(reader.text(item, "instruments") for item in as_list(instruments))
    changes = [edit for item in as_list(edits) for edit in read_edits(reader.text(item, "edits"))]
    datum = collect(reader, fixed, "points", "absolute")
    elsewhere = frozenset(Path(name).resolve() for name in reader.hashes)
    found = Collector(reader, load_layouts(reader), kinds, elsewhere, tolerant).collect(as_list(inputs))

    tables = [frames.stacked(found.blocks.get(kind, [])) for kind in ("readings", "ties")]
    if not any(map(len, tables)):
        raise (
            found.failures[0]
            if found.failures
            else NetadjError("the inputs hold neither readings nor ties. Name the field files too.")
        )
    readings, ties = (without_repeats(with_catalog_names(table, catalog), messages) for table in tables)

    stations = _points(catalogues, datum)
    catalogued = frames.take(stations, frames.flags(stations, "datum"))
    known = _given_values(merge_points(datum.points), messages) if as_list(fixed) else catalogued
    measured = frames.stacked((datum if as_list(fixed) else found).blocks.get("absolute", []))
    if as_list(fixed) and not len(known) + len(measured):
        raise NetadjError(
            "the file gives no value of g. It needs the columns station and g_mgal.", datum.points[0].source.name
        )
    if as_list(fixed) and "absolute" in found.blocks:
        messages.note(
            "the absolute measurements among the inputs are not used, since the datum values are given apart."
        )
    survey = Survey(readings, ties, stations, catalog, known, measured, catalogues, found.failures)
    return Records(survey, changes, settings, has_datum="absolute" in kinds or bool(as_list(fixed)))


def load_survey(
    reader: Reader,
    inputs: Inputs,
    kinds: tuple[str, ...],
    *,
    fixed: Inputs | None = None,
    points: Inputs | None = None,
    instruments: Inputs | None = None,
    edits: Inputs | None = None,
    tolerant: bool = False,
) -> Survey:
    """Read a job's files, and make their edits."""
    records = read_records(
        reader, inputs, kinds, fixed=fixed, points=points, instruments=instruments, edits=edits, tolerant=tolerant
    )
    return records.edited(records.edits, reader.messages)
