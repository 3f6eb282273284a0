"""A file for each kind of unknown."""

from netadj.model.terms.bias import Bias
from netadj.model.terms.drift import Drift
from netadj.model.terms.gradient import Gradient
from netadj.model.terms.gravity import Gravity
from netadj.model.terms.linked_rates import LinkedRates
from netadj.model.terms.offset import Offset
from netadj.model.terms.periodic import Periodic
from netadj.model.terms.pressure import Pressure
from netadj.model.terms.rate import Rate
from netadj.model.terms.scale import Scale
from netadj.model.terms.scale_curvature import ScaleCurvature
from netadj.model.terms.scale_doubt import ScaleDoubt
from netadj.model.terms.scale_drift import ScaleDrift
from netadj.model.terms.spent_closure import SpentClosure
from netadj.model.terms.tare import Tare
from netadj.model.terms.temperature import Temperature
from netadj.model.terms.term import Term
from netadj.model.terms.walk import Walk

# They are built, and asked for what is left open, in this order.
TERMS: tuple[type[Term], ...] = (
    *(Temperature, Pressure, ScaleDrift, ScaleCurvature),
    *(Scale, Rate, Gravity, Periodic, Gradient, Offset, Tare, Drift, SpentClosure),
    *(Walk, LinkedRates, Bias, ScaleDoubt),
)
