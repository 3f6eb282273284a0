"""Factors that are held though evidently wrong, or that may hide a wrong datum value."""

from __future__ import annotations

import numpy as np

from netadj.messages import Messages
from netadj.model.solution import Solution
from netadj.model.solve import AUTO_SCALE_SIGMA
from netadj.solver.estimators import critical_value

_ODD_FACTOR = 2e-3


def warn_of_scale(solution: Solution, messages: Messages) -> None:
    """Say where a held factor is evidently wrong, or estimated ones may hide a wrong datum value."""
    found, network, names = solution.in_datum, solution.network, solution.network.meter_names
    estimated = found.factor_is_estimated
    if solution.trial_factors is not None:
        factor, sigma = solution.trial_factors
        limit = critical_value(solution.settings.alpha / 50, len(names), solution.screening.dof)
        for meter in np.flatnonzero(~estimated & (np.abs(factor - 1) > limit * sigma)):
            messages.warn(
                f"the scale of {names[meter]} is held, since the network determines it less well than "
                f"{AUTO_SCALE_SIGMA:g}; yet it makes the factor {factor[meter]:.5f} ± {sigma[meter]:.5f}. If the datum "
                "values are right, estimate it with --scale instrument."
            )
    change = (found.factors - 1)[estimated]
    if solution.settings.datum == "free":
        if len(change):
            messages.note("a free network fixes only the ratios of the scale factors, so their mean is kept at 1.")
    elif len(change) and np.count_nonzero(network.in_datum) == 2 and max(change.min(), -change.max()) > _ODD_FACTOR:
        messages.warn(
            f"every factor is far from the catalogue's (by {change.mean():+.2%}), and rests on two datum values alone. "
            "Either the meters are uncalibrated, or one of those values is wrong."
        )
