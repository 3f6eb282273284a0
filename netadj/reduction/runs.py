"""Readings grouped into runs and setups."""

from __future__ import annotations

import numpy as np
import pandas as pd

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Array, Bools, Ints, Times
from netadj.settings import ReductionSettings


def codes_of(frame: pd.DataFrame, name: str) -> Ints:
    return grouping.encode(frames.texts(frame, name))[0] if name in frame else np.zeros(len(frame), dtype=np.int64)


def _run_labels(frame: pd.DataFrame, starts: Ints, keeps_name: Bools) -> Array:
    """Name runs as their file does; else, or where that name is taken, after the tie and the first time."""
    heads = frames.take(frame, starts)
    given, tie = frames.texts(heads, "run"), frames.texts(heads, "tie")
    stem = np.where(given != "", given, tie)
    dated = np.where(stem != "", stem + " ", "").astype(object) + clock.iso_texts(frames.times(heads))
    labels = np.where(keeps_name & (given != ""), given, dated)
    again = (
        pd.Series(labels, dtype=object).groupby(grouping.encode_rows(codes_of(heads, "instrument"), labels)).cumcount()
    )
    for run in np.flatnonzero(again):
        labels[run] += f" ({again[run] + 1})"
    return labels


def with_runs(frame: pd.DataFrame, settings: ReductionSettings) -> pd.DataFrame:
    """Add each reading's ``run`` and ``setup``, the drift's degree, and its ``segment`` between tares.

    A run that a file names ends only with that name, or with a long pause between two files.
    """
    meter, name, time = codes_of(frame, "instrument"), codes_of(frame, "run"), frames.times(frame)
    order = np.lexsort((time, name, meter))
    pause = clock.pauses(time[order])
    named = ((frames.texts(frame, "run") != "") | (frames.texts(frame, "tie") != ""))[order]
    new_name = grouping.changes(meter[order], name[order])
    long_pause = pause > clock.duration(settings.run_gap_hours, clock.HOUR)
    opens_run = new_name | frames.flags(frame, "new_run")[order]
    opens_run |= long_pause & (~named | grouping.changes(codes_of(frame, "file")[order]))
    run = grouping.stretches(order, opens_run)

    tare = frames.flags(frame, "tare")[order]
    height = frames.floats(frame, "instrument_height_m", np.inf)[order]
    opens_setup = opens_run | tare | (pause > clock.duration(settings.setup_gap_minutes, clock.MINUTE))
    opens_setup |= grouping.changes(codes_of(frame, "station")[order], height, codes_of(frame, "setup")[order])
    setup = grouping.stretches(order, opens_setup)
    # Setups are numbered from 1 in the order in which the input first mentions them.
    setup = np.argsort(np.argsort(grouping.first_rows(setup)))[setup] + 1

    degree = np.full(int(opens_run.sum()), float(settings.drift_degree))
    for column in ("drift_degree", "edited_drift_degree"):
        if column in frame:
            degree = arrays.filled(grouping.group_max(run, frames.floats(frame, column)), degree)
    return frames.with_columns(
        frame,
        run=_run_labels(frame, order[opens_run], new_name[opens_run])[run],
        run_number=run,
        setup=setup,
        segment=grouping.stretches(order, tare) + 1,
        drift_degree=degree.astype(np.int64)[run],
    )


def run_start(frame: pd.DataFrame) -> Times:
    """Return, for each reading, the time at which its run began."""
    run, time = np.asarray(frame["run_number"]), frames.times(frame)
    start: Times = grouping.group_min(run, time.astype(np.int64)).astype(np.int64).astype(clock.TIME_TYPE)[run]
    return start
