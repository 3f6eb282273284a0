"""Ties needed against a dense greedy search, and the time and memory of planning.

python -m benchmarks.planning [--cases counts national large] [--seeds 5]
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

import netadj
from benchmarks import networks
from benchmarks.timing import NETADJ, measure

SIGMA_UGAL, TARGET_UGAL, MAX_KM = 15.0, 8.0, 60.0


def random_points(count: int, seed: int, km: tuple = (300, 200), fixed: int = 4) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return points scattered over a rectangle, and datum values for the first few."""
    east, north = (np.random.default_rng(seed).random((count, 2)) * km).T
    points = pd.DataFrame({"station": [f"P{number:03}" for number in range(count)], "lat_deg": 46.1 + north / 111.2})
    points = points.assign(lon_deg=17 + east / 76.0, height_m=150.0)
    return points, pd.DataFrame({"station": points["station"], "g_mgal": 980_700 + 0.8 * north})[:fixed]


def dense_greedy(points: pd.DataFrame, fixed: int, target_ugal: float = TARGET_UGAL) -> int:
    """Return how many ties the greedy choice by the fall of the trace needs. It shares no code with netadj."""
    start, end = np.triu_indices(len(points), 1)
    lon, lat = points["lon_deg"].to_numpy(), points["lat_deg"].to_numpy()
    near = Geod(ellps="GRS80").inv(lon[start], lat[start], lon[end], lat[end])[2] <= 1000 * MAX_KM
    start, end, count = start[near], end[near], 0
    q = np.diag(np.where(np.arange(len(points)) < fixed, 0.0, 1e7))
    while q.diagonal().max() > target_ugal**2:
        qa = q[end] - q[start]
        divisor = qa[np.arange(len(end)), end] - qa[np.arange(len(end)), start] + SIGMA_UGAL**2
        best = np.argmax(np.einsum("ij,ij->i", qa, qa) / divisor)
        q, count = q - np.outer(qa[best], qa[best]) / divisor[best], count + 1
    return count


def counts(_: Path, seeds: int) -> None:
    print("| seed | dense greedy | netadj | largest error, µGal |")
    for seed in range(seeds):
        points, fixed = random_points(120, seed)
        settings = netadj.Settings(sigma_ugal=SIGMA_UGAL)
        plan = netadj.plan(points=points, fixed=fixed, target_ugal=TARGET_UGAL, max_km=MAX_KM, settings=settings)
        largest = plan.summary["largest_sigma_ugal"]
        print(f"| {seed} | {dense_greedy(points, len(fixed))} | {len(plan.proposed)} | {largest:.3f} |", flush=True)


def _show(name: str, command: list) -> None:
    cost = measure(command)
    print(f"| {name} | {cost.seconds:.1f} s | {cost.cpu_seconds:.1f} s of CPU | {cost.gigabytes:.2f} GB |", flush=True)


def _files(work: Path, **tables: pd.DataFrame) -> list:
    for name, table in tables.items():
        table.to_csv(work / f"{name}.csv", index=False)
    return ["--points", work / "points.csv", "--fixed", work / "fixed.csv"]


def national(work: Path, _: int) -> None:
    example = work / "mgh"
    netadj.write_example(example)
    points, fixed = random_points(560, 0, km=(450, 210), fixed=15)
    catalogues = ["--points", example / "points.dat", "--instruments", example / "instruments.toml"]
    aim = ["--sigma-ugal", SIGMA_UGAL, "--target-ugal", TARGET_UGAL, "--max-km", MAX_KM]
    commands = {
        "adjust: the full example": [*NETADJ, "adjust", example / "library", *catalogues, "-o", work / "adjusted"],
        "plan 560 points": [*NETADJ, "plan", *_files(work, points=points, fixed=fixed), *aim, "-o", work / "planned"],
    }
    for name, command in commands.items():
        _show(name, command)
    print(f"{len(netadj.read_table(work / 'planned/proposed.csv'))} ties")


def large(work: Path, _: int) -> None:
    rng = np.random.default_rng(0)
    survey = networks.ties(10_000, rng, per_side=1)
    ties = survey.with_errors(rng.normal(0, SIGMA_UGAL, len(survey.observations)))
    files = _files(work, points=survey.stations.drop(columns="true_mgal"), fixed=survey.fixed, ties=ties)
    command = [*NETADJ, "plan", work / "ties.csv", *files, "--add", 200, "--max-km", MAX_KM, "-o", work / "added"]
    _show("add 200 ties to 10,000 stations", command)


def main() -> None:
    cases = {case.__name__: case for case in (counts, national, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    logging.getLogger("netadj").setLevel(logging.ERROR)
    for name in arguments.cases:
        with tempfile.TemporaryDirectory() as work:
            cases[name](Path(work), arguments.seeds)


if __name__ == "__main__":
    main()
