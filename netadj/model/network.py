"""The observations and the datum of one adjustment, numbered for the solver."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Bools, Floats, Ints, Texts, Times
from netadj.messages import NetadjError, counted, listing


@dataclass(frozen=True)
class Network:
    """What is to be adjusted.

    A row of ``observations`` is a tie (``from``, ``to``, ``dg_mgal``) or a setup or reading (``station``,
    ``reduced_mgal``, ``run``, ``segment``, ``drift_degree``), with ``instrument``, ``time`` and ``sigma_ugal``
    where known. ``segment`` counts the tares before it in its run. ``datum`` has ``station``, ``g_mgal`` and
    perhaps ``sigma_ugal`` and ``time``. With a ``height_degree``, each station gets a vertical gradient of that
    degree in ``sensor_height_m``. ``relative_sigmas`` says that only the ratios of the sigmas mean anything.
    Everything is numbered in sorted order, so the order of rows cannot matter.
    """

    observations: pd.DataFrame
    datum: pd.DataFrame
    epoch: np.datetime64 | None = None
    rates_ugal_per_year: Mapping[str, float] = field(default_factory=dict)
    height_degree: int = 0
    relative_sigmas: bool = False

    @cached_property
    def is_tie(self) -> Bools:
        return np.isfinite(frames.floats(self.observations, "dg_mgal"))

    @cached_property
    def _ends(self) -> tuple[Ints, Ints, Texts]:
        frame, is_tie = self.observations, self.is_tie
        ends = np.where(is_tie, frames.texts(frame, "to"), frames.texts(frame, "station"))
        codes, names = grouping.encode_names(np.concatenate([ends, frames.texts(frame, "from")[is_tie]]))
        origin = np.full(len(frame), -1)
        origin[is_tie] = codes[len(frame) :]
        return codes[: len(frame)], origin, names

    @property
    def station(self) -> Ints:
        """The station of each setup, and the far end of each tie."""
        return self._ends[0]

    @property
    def origin(self) -> Ints:
        """The near end of each tie; −1 for a setup."""
        return self._ends[1]

    @property
    def station_names(self) -> Texts:
        return self._ends[2]

    @property
    def ends(self) -> Ints:
        """The station of every observation, followed by the near end of every tie."""
        return np.concatenate([self.station, self.origin[self.is_tie]])

    def touches(self, stations: Bools) -> Bools:
        """Mark the observations that have an end on one of these stations."""
        touching: Bools = stations[self.station] | np.append(stations, False)[self.origin]
        return touching

    @cached_property
    def _meters(self) -> tuple[Ints, Texts]:
        return grouping.encode(frames.texts(self.observations, "instrument"))

    @property
    def meter(self) -> Ints:
        return self._meters[0]

    @property
    def meter_names(self) -> Texts:
        return self._meters[1]

    @cached_property
    def time(self) -> Times:
        return frames.times(self.observations)

    @cached_property
    def run(self) -> Ints:
        """The run of each setup; −1 for a tie."""
        run, in_run = np.full(len(self.observations), -1), ~self.is_tie
        if in_run.any():
            run[in_run] = grouping.encode_rows(self.meter[in_run], frames.texts(self.observations, "run")[in_run])
        return run

    @cached_property
    def run_rows(self) -> Ints:
        """The earliest observation of each run."""
        rows = self.in_time_order
        return rows[grouping.changes(self.run[rows])]

    @cached_property
    def in_time_order(self) -> Ints:
        """The rows that belong to runs, by run and time."""
        rows = np.flatnonzero(~self.is_tie)
        return rows[np.lexsort((self.time[rows], self.run[rows]))]

    @cached_property
    def year(self) -> Ints:
        """The year of each observation. A run across New Year stays in the year of its start."""
        start = np.where(self.is_tie, np.arange(len(self.time)), np.append(self.run_rows, 0)[self.run])
        return clock.years(self.time[start])

    def run_name(self, run: int | np.integer) -> str:
        row = self.run_rows[run]
        return f"'{self.observations['run'].iloc[row]}' of {self.meter_names[self.meter[row]]}"

    @cached_property
    def datum_row(self) -> Ints:
        """Each station's row in the datum table, or −1."""
        return grouping.lookup(frames.texts(self.datum, "station"), self.station_names)

    def given(self, column: str) -> Floats:
        """Return a column of the datum table for each station; NaN for the others."""
        return arrays.pick(frames.floats(self.datum, column), self.datum_row)

    def parts(self, rows: Bools | None = None) -> Ints:
        """Number the parts of the network that these observations connect, for each station."""
        stations = len(self.station_names)
        other = np.where(self.is_tie, self.origin, stations + self.run)
        size = stations + len(self.run_rows)
        keep = slice(None) if rows is None else rows
        edges = (self.station[keep], other[keep])
        graph = sparse.coo_array((np.ones(len(edges[0]), dtype=bool), edges), shape=(size, size))
        return grouping.encode(csgraph.connected_components(graph, directed=False)[1][:stations])[0]

    def floating(self, parts: Ints) -> Bools:
        """Mark the stations whose part holds no datum station."""
        return ~np.isin(parts, parts[self.datum_row >= 0])


def require_datum(network: Network, parts: Ints, *, free: bool) -> None:
    """Refuse a network with a part that nothing holds, and name that part's stations."""
    floating, names = network.floating(parts), network.station_names
    if not floating.any() or (free and not len(network.datum) and parts.max() == 0):
        return
    where = frames.place(network.observations, arrays.first(floating[network.station]))
    if floating.all() and len(network.datum):
        raise NetadjError(
            f"none of the datum stations ({listing(network.datum['station'])}) was observed. The observed "
            f"stations are {listing(names)}. Spell the names alike, or rename a station with --edits.",
            *frames.place(network.datum, 0),
        )
    if floating.all() and not free:
        raise NetadjError(
            f"there is no datum for the stations {listing(names)}. Give known values with --fixed (a table of "
            "station and g_mgal) or in the point catalogue, or use --datum free."
        )
    loose = np.unique(parts[floating])
    described = "; ".join(f"({listing(names[parts == part], 30)})" for part in loose[:8])
    raise NetadjError(
        f"no datum station is tied to {counted(len(loose), 'part')} of the network: {described}. Give one "
        "station of each part in --fixed, add a tie to the rest, or skip these observations with --edits.",
        *where,
    )
