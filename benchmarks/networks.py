"""Seeded networks with a known truth. They are plain arithmetic and share no code with netadj."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import Delaunay

NOISE_UGAL = 15.0
START = np.datetime64("2001-01-01T07:00:00")


@dataclass
class Simulated:
    """Observations without noise, the true stations, and those of them that are fixed."""

    observations: pd.DataFrame
    stations: pd.DataFrame
    fixed: pd.DataFrame

    def with_errors(self, errors_ugal: np.ndarray) -> pd.DataFrame:
        column = "dg_mgal" if "dg_mgal" in self.observations else "reduced_mgal"
        return self.observations.assign(**{column: self.observations[column] + errors_ugal / 1000})


def _stations(count: int, fixed: int, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Return stations scattered over Hungary, the fixed ones, and the sides of their triangles."""
    place = rng.random((count, 2))
    stations = pd.DataFrame(
        {
            "station": [f"S{number}" for number in range(count)],
            "lat_deg": (46 + 2.4 * place[:, 1]).round(6),
            "lon_deg": (17 + 3.6 * place[:, 0]).round(6),
            "height_m": 150.0,
            "true_mgal": (980_650 + 200 * place[:, 1] + rng.uniform(0, 50, count)).round(4),
        }
    )
    corners = Delaunay(place).simplices.astype(np.int64)
    ends = np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=1)
    sides = np.column_stack(np.divmod(np.unique(ends[:, 0] * count + ends[:, 1]), count))
    return stations, stations[["station", "true_mgal"]][:fixed].rename(columns={"true_mgal": "g_mgal"}), sides


def _meters(numbers: np.ndarray, meters: int) -> np.ndarray:
    return np.array([f"M{number}" for number in range(meters)], dtype=object)[numbers % meters]


def ties(
    count: int,
    rng: np.random.Generator,
    *,
    per_side: int = 5,
    total: int | None = None,
    fixed: int = 3,
    meters: int = 3,
) -> Simulated:
    """Return triangles with so many ties on each side, or with so many in ``total``."""
    stations, datum, sides = _stations(count, fixed, rng)
    sides = np.resize(sides, (total or per_side * len(sides), 2))
    names, g = stations["station"].to_numpy(), stations["true_mgal"].to_numpy()
    table = {"from": names[sides[:, 0]], "to": names[sides[:, 1]], "dg_mgal": g[sides[:, 1]] - g[sides[:, 0]]}
    return Simulated(
        pd.DataFrame(table | {"instrument": _meters(rng.integers(0, meters, len(sides)), meters)}), stations, datum
    )


def _runs(
    visits: np.ndarray, stations: pd.DataFrame, rng: np.random.Generator, meters: int, each: int = 1
) -> pd.DataFrame:
    """Return a day's run for each row of stations, with its own offset and drift; ``each`` readings a setup."""
    run, step, reading = np.indices((*visits.shape, each)).reshape(3, -1)
    minutes, station = step * (600 // visits.shape[1]) + reading, visits[run, step]
    drift = rng.normal(0, 0.02, len(visits))[run] * minutes / 60
    return pd.DataFrame(
        {
            "station": stations["station"].to_numpy()[station],
            "instrument": _meters(run, meters),
            "time": START + (run // meters * 1440 + minutes).astype("timedelta64[m]"),
            "reduced_mgal": stations["true_mgal"].to_numpy()[station]
            - 977_000
            + rng.uniform(0, 5, len(visits))[run]
            + drift,
            "run": run,
        }
    )


def sides_observed(
    count: int, rng: np.random.Generator, *, per_side: int = 5, fixed: int = 3, meters: int = 3
) -> Simulated:
    """Return triangles whose sides are each observed A-B-A-B-A so many times."""
    stations, datum, sides = _stations(count, fixed, rng)
    visits = rng.permuted(np.tile(sides, (per_side, 1)), axis=1)[:, [0, 1, 0, 1, 0]]
    return Simulated(_runs(visits, stations, rng, meters), stations, datum)


def loops(
    count: int,
    rng: np.random.Generator,
    *,
    runs: int,
    setups: int = 15,
    each: int = 1,
    fixed: int = 3,
    meters: int = 3,
    base: bool = False,
) -> Simulated:
    """Return daily loops that walk along the triangles and close on their first station, or on one ``base``.

    Every station starts a walk or lies on one, so all are observed.
    """
    stations, datum, sides = _stations(count, fixed, rng)
    graph = sparse.csr_matrix((np.ones(2 * len(sides)), (sides.ravel(), sides[:, ::-1].ravel())))
    # Stations in a winding order, cut into overlapping stretches, give each run its own district.
    band = (stations["lat_deg"].rank().to_numpy() * np.sqrt(count / setups) // count).astype(int)
    winding = np.lexsort((stations["lon_deg"].to_numpy() * (-1) ** band, band))
    inner = setups - 2
    own = min(max(-(-count // runs) + 1, inner // 2), inner)
    visits = np.empty((runs, setups), dtype=np.int64)
    visits[:, 1 : own + 1] = winding[np.minimum(np.arange(runs)[:, None] * count // runs + np.arange(own), count - 1)]
    for step in [*range(own + 1, setups - 1), 0]:
        near = visits[np.arange(runs), rng.integers(1, own + 1, runs)]
        visits[:, step] = graph.indices[graph.indptr[near] + rng.integers(0, np.diff(graph.indptr)[near])]
    visits[:, 1:-1] = rng.permuted(visits[:, 1:-1], axis=1)
    visits[:, -1] = visits[:, 0] = 0 if base else visits[:, 0]
    return Simulated(_runs(visits, stations, rng, meters, each), stations, datum)


def walk(readings: pd.DataFrame, ugal_per_root_hour: float, rng: np.random.Generator) -> np.ndarray:
    """Return a random walk in µGal that starts anew with each run."""
    hours = readings.groupby("run")["time"].diff().dt.total_seconds().fillna(0.0) / 3600
    steps = np.sqrt(hours) * rng.normal(0, ugal_per_root_hour, len(hours))
    return steps.groupby(readings["run"]).cumsum().to_numpy()


def errors(kind: str, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return errors in µGal, and which are blunders: '2 %' of 100-500 µGal on Gaussian noise, or Student's 't3'."""
    if kind.startswith("t"):
        return NOISE_UGAL * rng.standard_t(int(kind[1:]), count), np.zeros(count, dtype=bool)
    bad = np.zeros(count, dtype=bool)
    bad[rng.choice(count, round(count * float(kind.strip(" %")) / 100), replace=False)] = True
    return rng.normal(0, NOISE_UGAL, count) + bad * rng.uniform(100, 500, count) * rng.choice([-1, 1], count), bad
