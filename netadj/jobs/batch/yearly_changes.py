"""Each station's change from one year of a batch to the next."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netadj.core import arrays, frames, grouping
from netadj.core.units import UGAL_PER_MGAL
from netadj.solver.estimators import critical_value


def changes_table(stations_by_year: Mapping[int, pd.DataFrame], alpha: float) -> pd.DataFrame:
    """Return each station's change since the last year in which it was adjusted; held stations are left out."""
    parts = [
        frames.columns_of(frame, ("station", "g_mgal", "sigma_ugal")) | {"year": np.full(len(frame), year)}
        for year, frame in sorted(stations_by_year.items())
    ]
    every = frames.stacked(parts)
    station = grouping.encode(frames.texts(every, "station"))[0]
    order = np.argsort(station, kind="stable")
    again = np.flatnonzero(~grouping.changes(station[order]))
    sigma, g = frames.floats(every, "sigma_ugal"), frames.floats(every, "g_mgal")
    again = again[(sigma[order[again]] != 0) | (sigma[order[again - 1]] != 0)]
    before, after, year = order[again - 1], order[again], frames.floats(every, "year").astype(np.int64)
    change, error = (g[after] - g[before]) * UGAL_PER_MGAL, np.hypot(sigma[after], sigma[before])
    score = arrays.ratio(change, error)
    return frames.table(
        {
            "station": frames.texts(every, "station")[after],
            "from_year": year[before],
            "to_year": year[after],
            "change_ugal": change,
            "sigma_ugal": error,
            "t": score,
            "significant": np.abs(score) > critical_value(alpha),
        }
    )
