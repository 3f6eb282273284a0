"""The sides of a network, and the misclosures of its shortest loops."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from netadj.core import frames, grouping
from netadj.core.arrays import Floats, Ints, Texts
from netadj.model.solution import Solution

MOST_LOOPS = 5000
_MOST_VISITS = 150_000
_MOST_VISITS_A_SIDE = 3000


@dataclass(frozen=True)
class Sides:
    """The pairs of stations that a tie, or two consecutive setups, connect; ``low`` < ``high``.

    ``residual_ugal`` is the adjusted difference from low to high less the mean observed one, outliers included.
    """

    names: Texts
    low: Ints
    high: Ints
    observations: Ints
    outliers: Ints
    residual_ugal: Floats
    variance: Floats

    def table(self, g_mgal: Floats) -> pd.DataFrame:
        return frames.table(
            {
                "from": self.names[self.low],
                "to": self.names[self.high],
                "dg_mgal": g_mgal[self.high] - g_mgal[self.low],
                "observations": self.observations,
                "residual_ugal": self.residual_ugal,
                "outliers": self.outliers,
            }
        )


def find_sides(solution: Solution) -> Sides:
    network, v, outlier = solution.network, solution.residuals, solution.screening.outlier
    ties, rows, cofactor = np.flatnonzero(network.is_tie), network.in_time_order, 1 / solution.weighted.weights
    moves = np.flatnonzero(~grouping.changes(network.run[rows]) & grouping.changes(network.station[rows]))
    before, after = rows[moves - 1], rows[moves]
    start = np.concatenate([network.origin[ties], network.station[before]])
    end = np.concatenate([network.station[ties], network.station[after]])
    residual = np.concatenate([v[ties], v[after] - v[before]]) * np.sign(end - start)
    weight = 1 / np.concatenate([cofactor[ties], cofactor[before] + cofactor[after]])
    flagged = np.concatenate([outlier[ties], outlier[before] | outlier[after]])
    count = len(network.station_names)
    side, keys = grouping.encode(np.minimum(start, end) * count + np.maximum(start, end))
    return Sides(
        network.station_names,
        *np.divmod(keys, count),
        observations=np.bincount(side),
        outliers=np.bincount(side[flagged], minlength=len(keys)),
        residual_ugal=grouping.group_mean(side, residual, weight),
        variance=solution.screening.sigma0**2 / grouping.group_sum(side, weight),
    )


class _Graph:
    """Finds short loops, with a limit on the work."""

    def __init__(self, sides: Sides) -> None:
        ends = np.concatenate([sides.low, sides.high])
        order = np.argsort(ends, kind="stable")
        others, bounds = (np.concatenate([sides.high, sides.low])[order], np.cumsum(np.append(0, np.bincount(ends))))
        self.neighbours = cache(lambda station: set(others[bounds[station] : bounds[station + 1]].tolist()))
        self.visits = 0

    def loops_through(self, one: int, other: int) -> list[list[int]]:
        """Return the triangles on a side, or else one shortest loop, by searching from both its ends."""
        self.visits += 5
        if third := self.neighbours(one) & self.neighbours(other):
            return [[one, other, station] for station in third]
        came_from, fronts = ({one: one}, {other: other}), [[one], [other]]
        while all(fronts) and sum(map(len, came_from)) < _MOST_VISITS_A_SIDE:
            end = int(len(fronts[1]) < len(fronts[0]))
            own, opposite, front, fronts[end] = came_from[end], came_from[1 - end], fronts[end], []
            for station in front:
                self.visits += len(self.neighbours(station))
                for reached in self.neighbours(station) - own.keys():
                    if reached in opposite and {station, reached} != {one, other}:
                        return [_path(own, station)[::-1] + _path(opposite, reached)]
                    if reached not in opposite:
                        own[reached] = station
                        fronts[end].append(reached)
        return []


def _path(came_from: dict[int, int], station: int) -> list[int]:
    path = [station]
    while came_from[path[-1]] != path[-1]:
        path.append(came_from[path[-1]])
    return path


def _canonical(loop: list[int]) -> tuple[int, ...]:
    start = loop.index(min(loop))
    turned = loop[start:] + loop[:start]
    return tuple(turned if turned[1] < turned[-1] else turned[:1] + turned[:0:-1])


def loops_table(sides: Sides) -> pd.DataFrame:
    """Return the sum of the observed differences round each loop, the worst first.

    The sides with the largest residuals are taken first, so a large network lists the loops that matter.
    """
    graph, found = _Graph(sides), dict[tuple[int, ...], None]()
    worst = np.argsort(-np.abs(sides.residual_ugal), kind="stable")[: 4 * MOST_LOOPS]
    for one, other in zip(sides.low[worst].tolist(), sides.high[worst].tolist(), strict=True):
        found.update(dict.fromkeys(map(_canonical, graph.loops_through(one, other))))
        if len(found) >= MOST_LOOPS or graph.visits > _MOST_VISITS:
            break
    loops = sorted(found)
    lengths = np.array([len(loop) for loop in loops], dtype=np.int64)
    start = np.array([station for loop in loops for station in loop], dtype=np.int64)
    end = np.array([station for loop in loops for station in (*loop[1:], loop[0])], dtype=np.int64)
    count, loop_number = len(sides.names), np.repeat(np.arange(len(loops)), lengths)
    side = np.searchsorted(sides.low * count + sides.high, np.minimum(start, end) * count + np.maximum(start, end))
    misclosure = -grouping.group_sum(loop_number, sides.residual_ugal[side] * np.sign(end - start))
    names = sides.names.tolist()
    frame = frames.table(
        {
            "loop": np.array([" > ".join([names[s] for s in (*loop, loop[0])]) for loop in loops], dtype=object),
            "sides": lengths,
            "misclosure_ugal": misclosure,
            "misclosure_sigma_ugal": np.sqrt(grouping.group_sum(loop_number, sides.variance[side])),
        }
    )
    return frames.take(frame, np.argsort(-np.abs(misclosure).round(3), kind="stable"))
