"""What stands twice in the inputs: the same readings in two files, and names that look alike."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from netadj.core import arrays, frames, grouping
from netadj.core.arrays import Bools, Ints
from netadj.formats.catalogues.edits import Edit
from netadj.messages import Messages, counted


def _earlier_rows(key: Ints, file: Ints) -> Ints:
    """Pair the n-th row of a key in each file with the n-th in the first file that has so many."""
    within = pd.Series(key).groupby(grouping.encode_rows(key, file)).cumcount().to_numpy()
    pair = grouping.encode_rows(key, within)
    return grouping.first_rows(pair)[pair]


def without_repeats(frame: pd.DataFrame, messages: Messages) -> pd.DataFrame:
    """Count once what two files hold for the same meter and time, as cumulative dumps do."""
    if not frames.has(frame, "time"):
        return frame
    file, files = pd.factorize(frames.texts(frame, "file"))
    if len(files) < 2:
        return frame
    rows, time = np.arange(len(frame)), frames.times(frame)
    moment = grouping.encode_rows(
        frames.texts(frame, "instrument"), np.where(np.isnat(time), -rows, time.astype(np.int64))
    )
    if moment.max() + 1 == len(frame):
        return frame
    is_tie = frames.has(frame, "dg_mgal")
    ends = grouping.encode_rows(*(frames.texts(frame, name) for name in (("from", "to") if is_tie else ("station",))))
    value = frames.floats(frame, "dg_mgal")
    for name in ("reading_mgal", "dial", "reduced_mgal", "g_mgal"):
        value = arrays.filled(value, frames.floats(frame, name))
    earlier = _earlier_rows(grouping.encode_rows(moment, np.round(value, 5), ends * is_tie), file)
    repeat = earlier != rows

    def report(marked: Bools, twins: Ints, text: str, *, warn: bool) -> None:
        for number in np.unique(file[marked]):
            own = np.flatnonzero(marked & (file == number))
            other, line = frames.place(frame, twins[own[0]])
            said = text.format(counted(len(own), "tie" if is_tie else "reading"), f"{other} (from line {line})")
            (messages.warn if warn else messages.note)(said, *frames.place(frame, own[0]))

    report(repeat, earlier, "{} here and in {}: duplicates, counted once.", warn=False)
    report(
        repeat & (ends != ends[earlier]),
        earlier,
        "{} with another station name than in {}, whose name is used.",
        warn=True,
    )
    if not is_tie:
        twins = grouping.first_rows(moment)[moment]
        report(
            ~repeat & (file != file[twins]),
            twins,
            "{} at the same times as in {}, by the same meter, but with other values. Both are used: remove one "
            "file, or give the meters different names.",
            warn=True,
        )
    return frames.take(frame, ~repeat)


def _bare(name: str) -> str:
    if name.isascii():
        return name.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))


def warn_of_lookalikes(
    tables: Iterable[pd.DataFrame], listed: Iterable[str], messages: Messages, *, remedy: str = ""
) -> None:
    """Warn of station names that differ only in case or accents, among the observed and from the listed ones."""
    columns = [
        (frame, frames.texts(frame, end)) for frame in tables for end in ("station", "from", "to") if end in frame
    ]
    observed = dict.fromkeys(name for _, names in columns for name in pd.unique(names))
    spellings: dict[str, str] = {}
    pairs = [(name, other) for name in observed if (other := spellings.setdefault(_bare(name), name)) != name]
    pairs += [(spellings[bare], name) for name in listed if name not in observed and (bare := _bare(name)) in spellings]
    for name, other in pairs[:20]:
        frame, names = next((frame, names) for frame, names in columns if name in names)
        edit = f"use the edit '{Edit('rename', station=name, value=other)}'"
        messages.warn(
            f"the station names '{name}' and '{other}' differ only in case or accents, and count as two stations. "
            f"If they are one, {remedy or edit}.",
            *frames.place(frame, arrays.first(names == name)),
        )
