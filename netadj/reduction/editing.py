"""Applying the table of edits. Every edit is matched against the times that the raw files give."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netadj.core import clock, frames, grouping
from netadj.core.arrays import Array, Bools, Floats
from netadj.core.instrument import Instrument, find_instrument
from netadj.formats.catalogues.edits import Edit
from netadj.messages import Messages, listing
from netadj.reduction.catalogued import Catalog

# Times are copied from files that print whole seconds.
_TOLERANCE = clock.duration(0.5, clock.SECOND)
_LONGEST_WAIT = 12 * clock.HOUR
_SETUP_PAUSE = 30 * clock.MINUTE


class _Editor:
    """A table of readings or ties, with the columns that edits have changed so far."""

    def __init__(self, frame: pd.DataFrame, catalog: Catalog) -> None:
        self.frame, self.time = frame, frames.times(frame)
        self.changed: dict[str, Array] = {}
        self._start = self.time - clock.duration(frames.floats(frame, "lead_s", 0.0), clock.SECOND)
        self._meter, self.meter_names = grouping.encode(frames.texts(frame, "instrument"))
        self._catalog = {name: catalog.get(name, Instrument(name)) for name in self.meter_names}
        self._ends = {name: frames.texts(frame, name) for name in ("station", "from", "to") if name in frame}

    def _is_at(self, end: str, station: str) -> Bools:
        """A station answers to its name in the file, and to one that an earlier edit gave it."""
        found: Bools = (self._ends[end] == station) | (self.changed.get(end, self._ends[end]) == station)
        return found

    def candidates(self, edit: Edit) -> Bools:
        rows = np.ones(len(self.frame), dtype=bool)
        if edit.instrument:
            meter = find_instrument(edit.instrument, self._catalog)
            rows &= (self.meter_names == (meter.name if meter else None))[self._meter]
        if edit.station:
            rows &= np.any([self._is_at(end, edit.station) for end in self._ends], axis=0)
        return rows

    def _whole_setups(self, rows: Bools) -> Bools:
        order = np.lexsort((self.time, self._meter))
        pause = clock.pauses(self.time[order]) > _SETUP_PAUSE
        setup = grouping.stretches(order, pause | grouping.changes(self._meter[order], self._ends["station"][order]))
        return np.isin(setup, setup[rows])

    def _match(self, edit: Edit) -> Bools:
        rows = self.candidates(edit)
        if edit.time is not None:
            rows &= self.time >= edit.time - _TOLERANCE
        if edit.time is not None and edit.action in ("tare", "run"):
            soon = np.flatnonzero(rows & (self.time <= edit.time + _LONGEST_WAIT))
            soon = soon[np.lexsort((self.time[soon], self._meter[soon]))]
            return np.isin(np.arange(len(rows)), soon[grouping.changes(self._meter[soon])])
        last = edit.until if edit.until is not None or edit.action == "clock" else edit.time
        if last is not None:
            rows &= self._start <= last + _TOLERANCE
        if (
            edit.action in ("rename", "height")
            and edit.time is not None
            and edit.until is None
            and "station" in self._ends
        ):
            return self._whole_setups(rows)
        return rows

    def _numbers(self, name: str, default: float = np.nan) -> Floats:
        if name not in self.changed:
            self.changed[name] = frames.floats(self.frame, name, default)
        return self.changed[name]

    def apply(self, edit: Edit) -> bool:
        """Make the edit, and tell whether it matched anything."""
        if not len(self.frame) or ("station" not in self._ends and edit.action not in ("skip", "rename")):
            return False
        rows = self._match(edit)
        if edit.action == "rename":
            for end, names in self._ends.items():
                chosen = rows & self._is_at(end, edit.station) if edit.station else rows & (end == "station")
                self.changed.setdefault(end, names.copy())[chosen] = edit.value
        elif edit.action == "clock":
            self._numbers("clock_s", 0.0)[rows] += edit.number
        elif edit.action in ("height", "drift"):
            self._numbers("instrument_height_m" if edit.action == "height" else "edited_drift_degree")[rows] = (
                edit.number
            )
            if edit.action == "height" and np.isfinite(frames.floats(self.frame, "reduced_mgal")[rows]).any():
                raise edit.error("cannot change a reading whose reduced_mgal is final. Edit the raw readings instead.")
        else:
            name = "new_run" if edit.action == "run" else edit.action
            self.changed[name] = self.changed.get(name, frames.flags(self.frame, name)) | rows
        return bool(rows.any())

    def result(self) -> pd.DataFrame:
        if "clock_s" in self.changed:
            self.changed["time"] = self.time + clock.duration(self.changed["clock_s"], clock.SECOND)
        return frames.with_columns(self.frame, **self.changed)


def _why_unmatched(edit: Edit, editors: Sequence[_Editor]) -> str:
    time = np.concatenate([editor.time[editor.candidates(edit)] for editor in editors if len(editor.frame)])
    if not len(time):
        meters = listing(name for editor in editors for name in editor.meter_names)
        return f"No observation has that instrument and station; the meters are {meters or 'unnamed'}."
    time = time[~np.isnat(time)]
    if edit.time is None or not len(time):
        return "Check its times; a table of ties takes only skip and rename."
    closest = time[np.argmin(np.abs(time - edit.time))]
    return f"The nearest reading is at {clock.iso(closest)}. Edits use UTC, before any clock edit."


def apply_edits(
    tables: Sequence[pd.DataFrame], edits: Sequence[Edit], catalog: Catalog, lenient: Messages | None = None
) -> list[pd.DataFrame]:
    """Return the tables of readings and ties as edited. An edit that matches nothing is an error.

    Where some files could not be read, it is only a warning to ``lenient``: it may belong to one of those.
    """
    edits = [edit for edit in edits if edit.action != "release"]
    if not edits:
        return list(tables)
    editors = [_Editor(frame, catalog) for frame in tables]
    for edit in edits:
        if not sum(editor.apply(edit) for editor in editors):
            error = edit.error(f"matches nothing. {_why_unmatched(edit, editors)}")
            if lenient is None:
                raise error
            lenient.warn(error.text, error.file, error.line)
    return [editor.result() for editor in editors]


def raw_time(frame: pd.DataFrame, row: int, column: str = "time") -> np.datetime64:
    """Return a time of a row as its file gives it, for an edit that is to match it."""
    offset = float(frame["clock_s"].iloc[row]) if frames.has(frame, "clock_s") else 0.0
    time = np.asarray(frame[column].array)[row] - clock.duration(np.nan_to_num(offset), clock.SECOND)
    return np.datetime64(time, "ms")
