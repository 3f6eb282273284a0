"""The errors of combinations c of the residuals, such as misclosures.

With Q_v = W⁻¹ − A Q Aᵀ, the cofactor of cᵀ v is cᵀ W⁻¹ c − bᵀ Q b, where b = Aᵀ c is what the fit can take up of it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from netadj.core.arrays import Floats
from netadj.solver.reweighting import WeightedSystem
from netadj.solver.screening import Screening

_WORK_LIMIT = 3e7
_DRAWS = 12
# Solutions are taken in blocks of about this many numbers.
_BLOCK = 2**20
_NOTHING_LEFT = 1e-8


def residual_cofactors(weighted: WeightedSystem, screening: Screening, combinations: sparse.csr_array) -> Floats:
    """Return the cofactors for noise without blunders; NaN where the fit takes up the whole combination.

    They are exact where that costs few solutions. Otherwise bᵀ Q b comes from some simulated solutions.
    """
    system, used = weighted.system, np.unique(combinations.indices)
    combinations, design = combinations[:, used], system.rows_as_matrix(used)
    plain = combinations.power(2) @ (1 / weighted.weights[used])
    taken = sparse.csr_array(combinations @ design)
    taken.data[np.abs(taken.data) < 1e-9] = 0.0
    taken.eliminate_zeros()
    # A row that is set aside no longer pulls on the fit, which therefore takes up less of its error.
    pulling = sparse.csr_array(combinations.multiply(screening.weights[used] / weighted.weights[used]) @ design)
    touched, affordable = np.unique(taken.indices), max(_WORK_LIMIT / system.normal.solve_cost, _DRAWS)
    if len(touched) <= min(affordable, taken.shape[0]):
        left, cofactors = sparse.csr_array(taken - 2 * pulling), plain.copy()
        for some in np.array_split(touched, 1 + len(touched) * max(system.size, len(plain)) // _BLOCK):
            responses = system.normal.solve((np.arange(system.size)[:, None] == some).astype(float))
            cofactors += taken[:, some].multiply(left @ responses).sum(axis=1)
    elif taken.shape[0] <= affordable:
        cofactors = plain + (taken - 2 * pulling).multiply(system.normal.solve_rows(taken)).sum(axis=1)
    else:
        generator, fitted, left_over = np.random.default_rng(0), np.zeros(len(plain)), np.zeros(len(plain))
        for _ in range(_DRAWS):
            noise = generator.standard_normal(system.rows) / np.sqrt(weighted.weights)
            share = taken @ system.normal.solve(system.gather(screening.weights * noise))
            fitted += share**2 / _DRAWS
            left_over += (combinations @ noise[used] - share) ** 2 / _DRAWS
        # Of the two parts, the smaller is the better estimated.
        cofactors = np.where(fitted < left_over, np.maximum(plain - fitted, plain / 4), np.minimum(left_over, plain))
    return np.where(cofactors > _NOTHING_LEFT * plain, cofactors, np.nan)
