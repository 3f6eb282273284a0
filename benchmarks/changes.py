"""``netadj changes`` on simulated campaigns: coverage and detection, and its time against single adjustments.

    python -m benchmarks.changes coverage [--surveys 40]
    python -m benchmarks.changes speed

The simulation shares no code with netadj.
"""

from __future__ import annotations

import argparse
import logging
import time

import numpy as np
import pandas as pd

import netadj


def simulate(
    seed: int,
    stations: int = 30,
    campaigns: int = 4,
    *,
    walk_ugal: float = 0.0,
    days_apart: int = 120,
    missing: float = 0.1,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return readings, and the true change of each station (a row) in each campaign (a column) in µGal.

    A fifth of the stations, the base S0 among them, step by 30 to 100 µGal at a campaign of their own. Two meters
    with 5 and 7 µGal of noise, factors 2e-4 apart and a walk of ``walk_ugal`` per √h each read every station twice,
    in loops from the base. A share of the stations is ``missing`` from each campaign.
    """
    rng = np.random.default_rng(seed)
    names, g_mgal = np.array([f"S{n}" for n in range(stations)]), rng.uniform(0, 60, stations)
    change = np.zeros((stations, campaigns))
    for station in [0, *rng.choice(np.arange(1, stations), stations // 5 - 1, replace=False)]:
        change[station, rng.integers(1, campaigns) :] = rng.uniform(30, 100) * rng.choice([-1, 1])
    runs = []
    for campaign in range(campaigns):
        visited = 1 + np.flatnonzero(rng.random(stations - 1) >= missing)
        for meter, noise, factor in (("M1", 5.0, 1.0001), ("M2", 7.0, 0.9999)):
            for day, own in enumerate(np.array_split(rng.permutation(visited), len(visited) // 8 + 1)):
                route = np.concatenate([[0], own, [0], rng.permutation(own), [0]])
                steps = rng.uniform(0.3, 0.6, len(route))
                hours = np.cumsum(steps)
                error = rng.normal(0, noise, len(route)) + np.cumsum(rng.normal(0, walk_ugal * np.sqrt(steps)))
                ugal = change[route, campaign] + rng.normal(15, 3) * hours + error
                start = pd.Timestamp("2015-03-02 06:00") + pd.Timedelta(days=campaign * days_apart + day)
                run = {"station": names[route], "instrument": meter, "number": campaign}
                run["time"] = (start + pd.to_timedelta(hours, "h")).round("s")
                run["reduced_mgal"] = (g_mgal[route] + ugal / 1000) / factor + rng.uniform(3000, 3010)
                runs.append(pd.DataFrame(run))
    return pd.concat(runs, ignore_index=True), pd.DataFrame(change, names)


def against_truth(result: netadj.Changes, truth: pd.DataFrame) -> pd.DataFrame:
    """Return the changes after each station's first campaign, with the ``true_ugal`` and the ``score`` of the miss."""
    number = {name: index for index, name in enumerate(result.campaigns["campaign"])}
    rows = result.changes.query("campaign != first_campaign")
    station, values = truth.index.get_indexer(pd.Index(rows["station"])), truth.to_numpy()
    true = values[station, rows["campaign"].map(number)] - values[station, rows["first_campaign"].map(number)]
    return rows.assign(true_ugal=true, score=(rows["change_ugal"] - true) / rows["change_sigma_ugal"])


def coverage(surveys: int) -> None:
    print("| walk, µGal/√h | changes | within ±1.96 σ | real ones found | others significant | base found |")
    for walk in (0.0, 4.0):
        parts, bases = [], 0
        for seed in range(surveys):
            readings, truth = simulate(seed, walk_ugal=walk)
            result = netadj.changes(readings.drop(columns="number"))
            parts.append(against_truth(result, truth))
            bases += "S0" not in result.summary["stable_stations"]
        rows = pd.concat(parts)
        real, significant = rows["true_ugal"] != 0, rows["significant"]
        print(
            f"| {walk:g} | {len(rows):,} | {(rows['score'].abs() < 1.96).mean():.1%} | {significant[real].mean():.1%} "
            f"| {significant[~real].mean():.1%} | {bases} of {surveys} |"
        )


def speed(walk_ugal: float) -> None:
    readings, truth = simulate(0, 500, 20, walk_ugal=walk_ugal, missing=0.0)
    base = pd.DataFrame({"station": ["S0"], "g_mgal": [980000.0]})
    singles = [own.drop(columns="number") for _, own in readings.groupby("number")]
    netadj.adjust(singles[0], fixed=base)
    start = time.process_time()
    for own in singles:
        netadj.adjust(own, fixed=base)
    middle = time.process_time()
    result = netadj.changes(readings.drop(columns="number"))
    alone, joint = middle - start, time.process_time() - middle
    within = (against_truth(result, truth)["score"].abs() < 1.96).mean()
    print(
        f"20 campaigns of 500 stations, {len(readings):,} setups, walk {walk_ugal:g}: one by one {alone:.1f} s of CPU, "
        f"together {joint:.1f} s, {joint / alone:.2f} times as long; {within:.1%} of the changes within ±1.96 σ."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["coverage", "speed"])
    parser.add_argument("--surveys", type=int, default=40)
    parser.add_argument("--walk-ugal", type=float, default=0.0)
    arguments = parser.parse_args()
    logging.getLogger("netadj").setLevel(logging.ERROR)
    if arguments.what == "coverage":
        coverage(arguments.surveys)
    else:
        speed(arguments.walk_ugal)


if __name__ == "__main__":
    main()
