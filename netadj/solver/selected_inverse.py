"""The entries of (L D Lᵀ)⁻¹ on the pattern of L, by Takahashi's recurrence over supernodes.

A supernode is a range of columns J that share their rows I below the diagonal block. With X = L_IJ L_JJ⁻¹,

    Z_IJ = −Z_II X        Z_JJ = L_JJ⁻ᵀ D_J⁻¹ L_JJ⁻¹ − Xᵀ Z_IJ

Z_II lies inside the dense block (the front) of the parent supernode, so the tree is walked from the root, a
level at a time, and the supernodes of one level and shape are computed as one stack of small matrices.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from netadj.core.arrays import NONE, Array, Floats, Ints
from netadj.core.grouping import changes


@dataclass(frozen=True)
class _Batch:
    """Supernodes of one level with the same number of columns and of rows below them."""

    columns: Ints
    width: int
    below: int
    offset: int
    parent_offset: Ints
    parent_size: Ints
    rows_in_parent: Ints


def _depths(parent: Ints) -> Ints:
    """Return each node's distance from its root, by pointer doubling."""
    depth = (parent >= 0).astype(np.int64)
    ancestor = parent.copy()
    while (active := np.flatnonzero(ancestor >= 0)).size:
        depth[active] += depth[ancestor[active]]
        ancestor[active] = ancestor[ancestor[active]]
    return depth


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate ``arange(start, start + length)`` for every pair."""
    positions: Ints = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return positions


@lru_cache(maxsize=256)
def _small_trapezoid(width: int, size: int) -> tuple[Array, Array]:
    return np.triu_indices(width, 1, size)


class SelectedInverse:
    """The symbolic analysis of a factor's pattern, which serves every factor with that pattern."""

    def __init__(self, lower: sparse.csc_matrix) -> None:
        self._size = size = lower.shape[0]
        self._indptr = indptr = lower.indptr.astype(np.int64)
        counts = np.diff(indptr)
        parent_column = np.full(size, -1)
        parent_column[counts > 0] = lower.indices[indptr[:-1][counts > 0]]
        opens = np.ones(size, dtype=bool)
        opens[1:] = (parent_column[:-1] != np.arange(1, size)) | (counts[:-1] != counts[1:] + 1)
        self._node = node = np.cumsum(opens) - 1
        self._start = start = np.flatnonzero(opens)
        width = np.diff(start, append=size)
        last = start + width - 1
        below = counts[last]
        parent = np.where(below > 0, node[parent_column[last]], -1)

        # A front's rows are its first column and that column's rows. Number them all in one sorted list.
        front = width + below
        self._front_start = front_start = np.cumsum(front) - front
        rows = np.insert(lower.indices[_ranges(indptr[start], front - 1)], front_start - np.arange(len(start)), start)
        self._keys = np.repeat(np.arange(len(start)), front) * size + rows
        rows_below = lower.indices[_ranges(indptr[last], below)]
        in_parent = self._position_in_front(np.repeat(parent, below), rows_below)
        below_start = np.cumsum(below) - below

        depth = _depths(parent)
        order = np.lexsort((below, width, depth))
        areas = front[order] ** 2
        ends = np.cumsum(areas)
        new_level = changes(depth[order])
        offset = np.empty(len(start), dtype=np.int64)
        offset[order] = ends - areas - (ends - areas)[new_level][depth[order]]
        self._areas = np.add.reduceat(areas, np.flatnonzero(new_level))
        self._levels: list[list[_Batch]] = [[] for _ in self._areas]
        bounds = np.flatnonzero(changes(depth[order], width[order], below[order]))
        for begin, end in pairwise([*bounds.tolist(), len(order)]):
            nodes = order[begin:end]
            one, parents = nodes[0], parent[nodes]
            self._levels[depth[one]].append(
                _Batch(
                    columns=start[nodes],
                    width=int(width[one]),
                    below=int(below[one]),
                    offset=int(offset[one]),
                    parent_offset=offset[parents, None],
                    parent_size=front[parents, None],
                    rows_in_parent=in_parent[below_start[nodes, None] + np.arange(below[one])],
                )
            )

    def _position_in_front(self, node: Ints, row: Ints) -> Ints:
        position: Ints = np.searchsorted(self._keys, node * self._size + row) - self._front_start[node]
        return position

    def positions(self, row: Ints, column: Ints) -> Ints:
        """Return where :meth:`compute` puts the entries (row, column); ``NONE`` for one that is off the pattern."""
        row, column = np.maximum(row, column), np.minimum(row, column)
        node = self._node[column]
        in_front = self._position_in_front(node, row)
        on_pattern = self._keys.take(self._front_start[node] + in_front, mode="clip") == node * self._size + row
        below_diagonal = in_front - (column - self._start[node]) - 1
        found = np.where(row == column, self._indptr[-1] + column, self._indptr[column] + below_diagonal)
        return np.where(on_pattern, found, NONE)

    def compute(self, lower: Floats, pivots: Floats) -> Floats:
        """Return the inverse's entries in the order of L's data, followed by its diagonal."""
        result = np.empty(len(lower) + self._size)
        diagonal = result[len(lower) :]
        parents: Floats = np.empty(0)
        for batches, area in zip(self._levels, self._areas, strict=True):
            fronts = np.empty(area)
            for batch in batches:
                count, width, size = len(batch.columns), batch.width, batch.width + batch.below
                z = fronts[batch.offset : batch.offset + count * size * size].reshape(count, size, size)
                rows = batch.rows_in_parent
                z_below = parents[(batch.parent_offset + rows * batch.parent_size)[:, :, None] + rows[:, None, :]]
                stored = width * (2 * size - width - 1) // 2
                entries = self._indptr[batch.columns, None] + np.arange(stored)
                columns = batch.columns[:, None] + np.arange(width)
                if width == 1:
                    x_transposed = lower[entries][:, None, :]
                    z_own = 1 / pivots[columns][:, :, None]
                    j, i = _small_trapezoid(1, size)
                else:
                    j, i = _small_trapezoid(width, size) if size < 100 else np.triu_indices(width, 1, size)
                    l_transposed = np.zeros((count, width, size))
                    l_transposed[:, j, i] = lower[entries]
                    inverse = _invert_unit_upper(l_transposed[:, :, :width])
                    x_transposed = inverse @ l_transposed[:, :, width:]
                    z_own = (inverse / pivots[columns][:, None, :]) @ inverse.mT
                z_across = -(x_transposed @ z_below)
                z[:, :width, :width] = z_own - z_across @ x_transposed.mT
                z[:, :width, width:] = z_across
                z[:, width:, :width] = z_across.mT
                z[:, width:, width:] = z_below
                result[entries] = z[:, j, i]
                diagonal[columns] = z.diagonal(axis1=1, axis2=2)[:, :width]
            parents = fronts
        return result


def _invert_unit_upper(strict_upper: Floats) -> Floats:
    """Invert I + U for a stack of strictly upper triangular U."""
    count, width, _ = strict_upper.shape
    matrices = strict_upper + np.eye(width)
    if count == 1:
        inverse: Floats = linalg.lapack.dtrtri(matrices[0])[0]
        return inverse[None]
    return np.linalg.inv(matrices)
