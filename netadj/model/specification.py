"""What one adjustment estimates: the settings, and what has been decided on the way."""

from __future__ import annotations

from dataclasses import dataclass

from netadj.core.arrays import Bools, Floats, Ints
from netadj.model.network import Network
from netadj.settings import AdjustmentSettings


@dataclass(frozen=True)
class FactorChoice:
    """``group`` numbers each observation's meter, or meter and year. A factor that is not ``wanted`` is ``held``.

    A free network holds its ``reference`` while solving, and then keeps the mean of that and the wanted ones at 1.
    With a ``scatter``, the wanted ones are known beforehand to lie about so far from 1.
    """

    group: Ints
    wanted: Bools
    held: Floats
    reference: int | None = None
    scatter: float = 0.0


@dataclass(frozen=True)
class NoiseParts:
    """What is modelled beyond independent noise. Without a ``walk``, only the setups in ``tares`` follow a step.

    With a ``loose_datum``, the given values are observations of one unknown error, so that they cannot strain the rest.
    ``bounded_factors`` have a wide prior, so that a gross error cannot run away with one that is poorly determined.
    """

    walk: bool = False
    rates: bool = False
    bias: bool = False
    tares: tuple[int, ...] = ()
    loose_datum: bool = False
    bounded_factors: bool = False


@dataclass(frozen=True)
class Specification:
    """A network and its model. ``parts`` numbers the connected part of each station."""

    network: Network
    settings: AdjustmentSettings
    parts: Ints
    factors: FactorChoice
    noise: NoiseParts = NoiseParts()
