"""The sparse factor and its selected inverse, against numpy's dense algebra, on patterns of every shape."""

import numpy as np
import pytest

from netadj.core.arrays import NONE
from netadj.messages import NetadjError
from netadj.solver import normal as normal_module
from netadj.solver.combinations import Combinations
from netadj.solver.factor import fronts, ordering
from netadj.solver.normal import NormalEquations


def grid(side):
    number = np.arange(side * side).reshape(side, side)
    return np.column_stack([number[:-1, :-1].ravel(), number[1:, :-1].ravel(), number[:-1, 1:].ravel()])


def runs(rng, count=150):
    """Return rows of a station, a run's offset and rate, and a meter's factor that half of the rows have."""
    run = np.repeat(np.arange(count), 8)
    factor = np.where(run % 2, NONE, 3 * count + 12)
    return np.column_stack([run + rng.integers(0, 12, len(run)), count + 12 + run, 2 * count + 12 + run, factor])


PATTERNS = {
    "one unknown": lambda rng: np.zeros((3, 1), dtype=int),
    "unconnected": lambda rng: np.arange(400)[:, None],
    "chain": lambda rng: np.arange(400)[:, None] + [0, 1],
    "star": lambda rng: np.arange(1, 500)[:, None] * [0, 1],
    "grid": lambda rng: grid(22),
    "two grids": lambda rng: np.vstack([grid(18), 324 + grid(9)]),
    "at random": lambda rng: np.array([rng.choice(400, 2, replace=False) for _ in range(900)]),
    "runs": runs,
}


def equations(unknowns, rng):
    """Return the normal equations of such rows and of a prior on each unknown, their blocks, and the dense design."""
    size, block = unknowns.max() + 1, Combinations(len(unknowns))
    for slot in unknowns.T:
        block.add(slot, rng.normal(size=len(slot)))
    blocks = [block, Combinations.single(np.arange(size))]
    design = np.vstack([own.matrix(size).toarray() for own in blocks])
    return NormalEquations(blocks, size, np.zeros(size, dtype=bool)), blocks, design


@pytest.mark.parametrize("many_blocks", [False, True])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_solutions_inverse_and_determinant(pattern, many_blocks, monkeypatch):
    if many_blocks:
        monkeypatch.setattr(ordering, "_ROUND_COST", 0)
        monkeypatch.setattr(fronts, "_STACK_AREA", 500)
        monkeypatch.setattr(fronts, "_LEVEL_AREA", 3000)
        monkeypatch.setattr(normal_module, "_BLOCK", 20_000)
        monkeypatch.setattr(normal_module, "_LARGE_FACTOR", 0)
    rng = np.random.default_rng(0)
    normal, blocks, design = equations(PATTERNS[pattern](rng), rng)
    for _ in range(2):
        weights = 10 ** rng.uniform(-2, 2, len(design))
        normal.form(blocks, weights)
        normal.release()
        matrix = design.T * weights @ design
        inverse, right = np.linalg.inv(matrix), rng.normal(size=(normal.size, 3))
        one, other = rng.integers(0, normal.size, (2, 300))
        some = np.unique(one)
        for found, expected in [
            (normal.solve(right), inverse @ right),
            (normal.solve(right[:, 0]), inverse @ right[:, 0]),
            (normal.solve_rows(blocks[0].matrix(normal.size)[:90]), design[: blocks[0].count][:90] @ inverse),
            (normal.spread(some, design[:70, some]), design[:70, some] @ inverse[some][:, some] @ design[:70, some].T),
            (normal.row_cofactors(), np.sum(design @ inverse * design, axis=1)),
            (normal.cofactors(one, other), inverse[one, other]),
            (normal.log_determinant(), np.linalg.slogdet(matrix)[1]),
        ]:
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("change", [0.01, 3.0])
def test_a_step_with_the_old_factor_solves_the_new_equations(change, monkeypatch):
    monkeypatch.setattr(normal_module, "_FEWEST_ENTRIES_FOR_STEPS", 0)
    rng = np.random.default_rng(0)
    normal, blocks, design = equations(grid(20), rng)
    right, weights = rng.normal(0, 1000, normal.size), 10 ** rng.uniform(-change, change, len(design))
    normal.form(blocks, np.ones(len(design)))
    normal.solve(right)
    normal.form(blocks, weights)
    assert normal.step(right) == pytest.approx(np.linalg.solve(design.T * weights @ design, right), abs=3e-3)


def test_the_factor_of_a_grid_stays_sparse():
    """Nested dissection needs 7.75 n log2 k entries on a k × k grid (George 1973), and a band n k."""
    rng, rows = np.random.default_rng(0), grid(100)
    block = Combinations(len(rows))
    for slot in rng.permutation(10_000)[rows].T:
        block.add(slot, 1.0)
    assert NormalEquations([block], 10_000, np.ones(10_000, dtype=bool)).solve_cost / 2 < 7.75 * 10_000 * np.log2(100)


def test_an_open_part_is_named_and_without_a_ridge_refused():
    ends = np.delete(np.arange(600), 299)
    chain = Combinations(len(ends)).add(ends, 1.0).add(ends - 1, -1.0)
    normal = NormalEquations([chain], 600, np.ones(600, dtype=bool))
    normal.form([chain], np.ones(len(ends)))
    assert list(np.flatnonzero(normal.open_unknowns())) == list(range(299, 600))

    tie = Combinations(1).add(np.array([0]), 1.0).add(np.array([1]), -1.0)
    normal = NormalEquations([tie], 2, np.zeros(2, dtype=bool))
    normal.form([tie], np.ones(1))
    with pytest.raises(NetadjError, match="singular"):
        normal.solve(np.ones(2))
