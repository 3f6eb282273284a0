"""Seeded surveys by meters that wander and jump, and the best possible solution. They share no code with netadj."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

START = pd.Timestamp("2020-05-04 07:00")


@dataclass(frozen=True)
class Meter:
    """Noise in µGal, walk in µGal/√h, and the share of days with a tare of 40 to 150 µGal."""

    noise: float
    walk: float = 0.0
    tares: float = 0.0


METERS = {"steady": Meter(3.0), "wandering": Meter(1.5, 8.0), "with tares": Meter(2.0, 4.0, 0.4)}


def leapfrog(first: int, sides: int) -> list[int]:
    """Return A-B-A-B-C-B-C-D-…, with three passes over each side."""
    return [first, *(first + side + step for side in range(sides) for step in (1, 0, 1))]


def days_of_leapfrogging(rng: np.random.Generator, days: int = 6, sides: int = 9) -> list[list[int]]:
    """Return days of 30 setups from a base. Each leapfrogs along ten stations, half of them those of the day before."""
    return [[0, *leapfrog(1 + day * 5 % (5 * days - 5), sides), 0] for day in range(days)]


def one_day(rng: np.random.Generator, dof: int) -> list[list[int]]:
    """Return a day from a base over six stations, with as many further visits as give these degrees of freedom."""
    visits = [0, *range(1, 7), 0]
    while len(visits) < 8 + dof:
        place, station = rng.integers(1, len(visits)), rng.integers(0, 7)
        if station not in visits[place - 1 : place + 1]:
            visits.insert(place, int(station))
    return [visits]


def out_and_back(rng: np.random.Generator) -> list[list[int]]:
    """Return two days of repeats at a base, and between them a line walked out on one day and back on the next."""
    return [[0, 1] * 6, list(range(12)), list(range(11, -1, -1)), [0, 1] * 6]


def observe(days: list[list[int]], meter: Meter, rng: np.random.Generator, name: str = "M") -> pd.DataFrame:
    """Return the setups, 12 to 28 minutes apart, with their ``error_ugal`` and the first one after each ``jump``."""
    runs, rate = [], rng.normal(0, 20)
    for day, visits in enumerate(days):
        seconds = np.cumsum(rng.integers(12 * 60, 28 * 60, len(visits)))
        hours, rate = seconds / 3600, rate + rng.normal(0, 2)
        error = rng.normal(0, meter.noise, len(visits)) + (rate + rng.normal(0, 2)) * hours
        error += np.cumsum(rng.normal(0, meter.walk * np.sqrt(np.diff(hours, prepend=0))))
        jump = np.arange(len(visits)) == (rng.integers(2, len(visits) - 1) if rng.random() < meter.tares else -1)
        error += np.cumsum(jump) * rng.uniform(40, 150) * rng.choice([-1, 1]) + rng.normal(0, 300)
        time = START + pd.to_timedelta(day * 86_400 + seconds, "s")
        runs.append(pd.DataFrame({"number": visits, "time": time, "day": day, "error_ugal": error, "jump": jump}))
    return pd.concat(runs, ignore_index=True).assign(instrument=name)


def survey(setups: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Return the readings, the base as the datum, and the true g of the stations S0, S1, …"""
    truth = 980_000 + rng.uniform(0, 5, setups["number"].max() + 1).round(3)
    readings = setups[["instrument", "time"]].assign(
        station="S" + setups["number"].astype(str),
        reduced_mgal=truth[setups["number"]] - 976_000 + setups["error_ugal"] / 1000,
    )
    return readings, pd.DataFrame({"station": ["S0"], "g_mgal": truth[:1]}), truth


def oracle_errors(setups: pd.DataFrame, meter: Meter) -> np.ndarray:
    """Return the errors of the stations after the base, by dense least squares that knows the noise and the tares."""
    day, hours = setups["day"].to_numpy(), (setups["time"] - START).to_numpy() / np.timedelta64(1, "h")
    hours = hours - 24 * day
    covariance = meter.noise**2 * np.eye(len(day)) + meter.walk**2 * np.minimum.outer(hours, hours) * (
        day[:, None] == day
    )
    stations, days = np.eye(setups["number"].max() + 1)[setups["number"], 1:], np.eye(day.max() + 1)[day]
    jumps = days * setups.groupby("day")["jump"].cumsum().to_numpy()[:, None]
    design = np.hstack([stations, days, days * hours[:, None], jumps[:, jumps.any(axis=0)]])
    weighted = np.linalg.solve(covariance, design).T
    return np.linalg.solve(weighted @ design, weighted @ setups["error_ugal"].to_numpy())[: stations.shape[1]]
