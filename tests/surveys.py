"""Small simulated surveys of five stations, in the form that both netadj and the dense solution take."""

from itertools import combinations

import numpy as np
import pandas as pd

from tests.helpers import CLASSICAL

TRUE_MGAL = pd.Series({"A": 980800.0, "B": 980763.21, "C": 980821.65, "D": 980744.48, "E": 980851.07})
EPOCH = pd.Timestamp("2020-01-01")
PLAIN = {"robust": "none", "scale": "none", **CLASSICAL}


def datum_of(stations, **columns):
    return pd.DataFrame({"station": list(stations), "g_mgal": TRUE_MGAL[list(stations)].to_numpy(), **columns})


def _gravity(stations, times, rates):
    years = (times - EPOCH) / pd.Timedelta(days=365.25)
    return stations.map(TRUE_MGAL) + stations.map(lambda name: (rates or {}).get(name, 0.0)) * years / 1000


def ties(*, meter="M", noise_ugal=8.0, rates=None, days_apart=1, seed=0):
    """Return each pair of stations tied on four dates, with unequal errors."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"from": a, "to": b, "instrument": meter, "time": EPOCH + pd.Timedelta(days=(2 * date - 1) * days_apart)}
        for date in range(4)
        for a, b in combinations(TRUE_MGAL.index[:: (-1) ** date], 2)
    )
    table["sigma_ugal"] = noise_ugal * rng.uniform(0.7, 1.4, len(table))
    true = _gravity(table["to"], table["time"], rates) - _gravity(table["from"], table["time"], rates)
    return table.assign(dg_mgal=true + rng.normal(0, table["sigma_ugal"]) / 1000)


def loops(*, route="ABCDEACEBDA", runs=6, meters="M", noise_ugal=8.0, rates=None, days_apart=1, seed=0):
    """Return a reading for each setup of runs along the route, each with an offset and a linear drift of its own."""
    rng, parts = np.random.default_rng(seed), []
    for run in range(runs):
        minutes, sigma = np.cumsum(rng.integers(35, 60, len(route))), noise_ugal * rng.uniform(0.7, 1.4, len(route))
        time = EPOCH + pd.Timedelta(days=(run - 1) * days_apart) + pd.to_timedelta(minutes, "min")
        table = pd.DataFrame({"station": list(route), "instrument": meters[run % len(meters)], "time": time})
        reading = _gravity(table["station"], table["time"], rates) - 976800 + rng.uniform(-4, 4)
        reading += (rng.normal(0, 10) * minutes / 60 + rng.normal(0, sigma)) / 1000
        parts.append(table.assign(run=run, reduced_mgal=reading, sigma_ugal=sigma))
    return pd.concat(parts, ignore_index=True)
