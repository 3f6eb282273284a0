"""An adjusted network, as the tables and the checks see it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from netadj.core.arrays import Floats
from netadj.model.datum import InDatum
from netadj.model.network import Network
from netadj.model.terms.term import Columns, Equations
from netadj.settings import AdjustmentSettings
from netadj.solver.estimates import Estimates
from netadj.solver.reweighting import Step, WeightedSystem
from netadj.solver.screening import Screening


@dataclass(frozen=True)
class Solution:
    """``steps`` is the reweighting up to the step that is reported. Rows are the observations, then the priors.

    ``trial_factors`` are the factors, with their errors, of a trial in which more of them were unknown.
    """

    equations: Equations
    weighted: WeightedSystem
    estimates: Estimates
    steps: tuple[Step, ...]
    prior_sigma_ugal: float | None
    meter_variance: Floats
    trial_factors: tuple[Floats, Floats] | None = None

    @property
    def network(self) -> Network:
        return self.equations.specification.network

    @property
    def settings(self) -> AdjustmentSettings:
        return self.equations.specification.settings

    @property
    def screening(self) -> Screening:
        return self.estimates.screening

    @property
    def has_prior(self) -> bool:
        """Whether the a priori error is one to test against, and not only a ratio of weights."""
        relative = self.settings.variance_components or self.network.relative_sigmas
        return self.prior_sigma_ugal is not None and not relative

    @cached_property
    def in_datum(self) -> InDatum:
        return InDatum(self.equations, self.estimates)

    @cached_property
    def residuals(self) -> Floats:
        return self.weighted.system.residuals(self.estimates.x)

    @cached_property
    def _reports(self) -> list[tuple[str, Columns]]:
        return [item for term in self.equations.terms for item in term.report(self.estimates).items()]

    def reported(self, table: str) -> list[Columns]:
        """Return what each term has for this table."""
        return [columns for name, columns in self._reports if name == table]
