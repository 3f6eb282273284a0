"""The settings of a calibration, and of each meter in it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from netadj.core.arrays import NONE
from netadj.messages import Messages
from netadj.model.assembly import assemble
from netadj.model.network import Network
from netadj.model.solve import specify
from netadj.model.terms.coefficient import Coefficient
from netadj.model.terms.periodic import Periodic
from netadj.settings import Settings


def calibration_settings(given: Settings, robust: str) -> Settings:
    """Return the settings with a factor for each meter, on a line that is held or weighted."""
    datum = "weighted" if given.datum == "weighted" else "fixed"
    return replace(given, robust=robust, scale="instrument", datum=datum, noise="independent", reference_meter=None)


def warn_of_idle_settings(given: Settings, used: Settings, messages: Messages, *, has_readings: bool) -> None:
    """Name what was asked for and cannot act in a calibration."""
    idle = {
        "--datum free fixes no scale, so the line is held.": given.datum == "free",
        f"scale = '{given.scale}' has no effect: a calibration finds one factor for each meter.": given.scale
        not in ("auto", "instrument"),
        f"robust = '{given.robust}' in the settings has no effect: give it as the argument robust.": given.robust
        not in (Settings.robust, used.robust),
        "--iterations has no effect without --robust.": bool(used.iterations) and used.robust == "none",
        "variance_components has no effect, since each meter is adjusted alone.": used.variance_components,
        "--tie-error has no effect, unless --model ties forms ties from readings.": used.tie_error != Settings.tie_error
        and not (has_readings and used.model == "ties"),
    }
    for text in (text for text, applies in idle.items() if applies):
        messages.warn(text)


def settings_by_meter(network: Network, settings: Settings) -> list[Settings]:
    """Return the settings for each meter alone: of the periods and coefficients, it keeps those that concern it."""
    equations = assemble(specify(network, settings)).equations
    periods = equations.term(Periodic).unknowns
    coefficients = [term for term in equations.terms if isinstance(term, Coefficient)]

    def own(meter: int) -> dict[str, Any]:
        asked = {term.setting(): ("all",) * int(term.unknown[meter] != NONE) for term in coefficients}
        return asked | {"estimate_periodic": [str(p) for p, (sine, _) in periods.items() if sine[meter] != NONE]}

    return [replace(settings, **own(meter)) for meter in range(len(network.meter_names))]
