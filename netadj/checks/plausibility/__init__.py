"""Whether each physical value can be what its column says, whatever file it came from."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netadj.core import arrays, frames
from netadj.core.instrument import Instrument
from netadj.messages import Messages

_NOTHING = pd.DataFrame()


def check_plausibility(
    messages: Messages,
    *,
    readings: pd.DataFrame = _NOTHING,
    ties: pd.DataFrame = _NOTHING,
    points: pd.DataFrame = _NOTHING,
    known: pd.DataFrame = _NOTHING,
    absolute: pd.DataFrame = _NOTHING,
    instruments: Mapping[str, Instrument] | None = None,
) -> None:
    """Warn of values that are hard to believe, in whichever of these tables a job has."""
    for frame in (readings, absolute):
        height = frames.floats(frame, "instrument_height_m")
        if (odd := (np.abs(height) > 2.5) & ~frames.flags(frame, "skip")).any():
            row = arrays.first(odd)
            messages.alarm(f"the instrument height is {height[row]:g} m. Check its unit.", *frames.place(frame, row))
