"""``netadj adjust``: from a survey to its solution, and everything that is checked on it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from netadj.checks.datum_values import find_wrong_datum
from netadj.checks.global_tests import run_tests
from netadj.checks.loops import find_sides, loops_table
from netadj.checks.misfit import note_unequal_meters, warn_of_misfit, warn_of_unchecked
from netadj.checks.outliers import warn_of_divided_stations, warn_of_outliers
from netadj.checks.scale import warn_of_scale
from netadj.checks.tares import find_tares
from netadj.core import clock, frames
from netadj.formats.catalogues.edits import Edit
from netadj.formats.text.source import Reader
from netadj.jobs.adjust.result import Adjustment
from netadj.jobs.output.results import published
from netadj.jobs.output.summary import summary_of
from netadj.jobs.survey.epochs import build_network
from netadj.jobs.survey.inputs import Inputs, Survey, load_survey, open_reader
from netadj.jobs.survey.networks import observations_of, places_of, without_floating_parts
from netadj.messages import NetadjError, SettingsError, UnsolvableError, progress
from netadj.model import tables
from netadj.model.solution import Solution
from netadj.model.solve import solve_network
from netadj.reduction.catalogued import rescaled
from netadj.settings import Settings

ADJUSTABLE = ("readings", "ties", "absolute")


def _suggest_tares(
    solution: Solution, readings: pd.DataFrame, ties: pd.DataFrame, settings: Settings, reader: Reader
) -> list[Edit]:
    """Tares show between setups, so any other model is adjusted once more as setups."""
    if not len(readings):
        return []
    if settings.model != "setups":
        network = replace(solution.network, observations=observations_of(readings, ties, "setups", settings))
        with suppress(NetadjError):
            plain = replace(settings, surplus_errors=False, variance_components=False, robust="danish", iterations=None)
            return find_tares(solve_network(network, plain), reader.messages)
        return []
    return find_tares(solution, reader.messages)


def _figures(solution: Solution, stations: pd.DataFrame) -> dict[str, Any]:
    network, weighted = solution.network, solution.weighted
    sigma = frames.floats(stations, "sigma_ugal")
    sigma = sigma[sigma > 0]
    return {
        "observations": weighted.system.rows,
        "unknowns": weighted.system.size,
        "dof": weighted.dof,
        "mu0_ugal": solution.steps[-1].mu0,
        "sigma0_ugal": solution.screening.sigma0,
        "prior_sigma_ugal": solution.prior_sigma_ugal,
        "stations": len(stations),
        "datum_stations": int(np.count_nonzero(network.in_datum)),
        "instruments": len(network.meter_names),
        "runs": len(network.run_rows),
        "outliers": int(solution.screening.outlier.sum()),
        "unchecked_stations": int(frames.flags(stations, "unchecked").sum()),
        "median_sigma_ugal": float(np.median(sigma)) if len(sigma) else None,
        "largest_sigma_ugal": float(sigma.max()) if len(sigma) else None,
        "epoch": None if network.epoch is None else clock.iso(network.epoch),
        "reweightings": len(solution.steps) - 1,
        "mu0_history_ugal": [step.mu0 for step in solution.steps],
    }


def adjust_survey(
    survey: Survey,
    settings: Settings,
    reader: Reader,
    *,
    held_parts_only: bool = False,
    factors: Mapping[tuple[str, int], float] | None = None,
) -> Adjustment:
    """Reduce and adjust a survey, and examine the result. ``factors``, by meter and year, are applied first."""
    messages = reader.messages
    settings = survey.with_model(settings)
    model = str(settings.model)
    readings, ties = survey.reduced_readings(settings, reader), survey.scaled_ties(settings, reader)
    if factors:
        readings, ties = rescaled(readings, factors), rescaled(ties, factors)
    network = build_network(survey, observations_of(readings, ties, model, settings), settings, reader)
    if held_parts_only:
        network = without_floating_parts(network, reader)
    try:
        solution = solve_network(network, settings)
    except NetadjError as error:
        raise (
            error if isinstance(error, SettingsError) else UnsolvableError(error.text, error.file, error.line)
        ) from None

    progress("Computing the errors")
    stations = tables.stations_table(solution, places_of(network, survey, readings))
    residuals = tables.residuals_table(solution, model.removesuffix("s"))
    sides = find_sides(solution)
    edits = _suggest_tares(solution, readings, ties, settings, reader)
    # A tare bends the network too, so the datum is judged only once the tares are mended.
    edits += find_wrong_datum(solution, messages) if not edits or len(network.run_rows) > 20 * len(edits) else []
    warn_of_misfit(solution, messages)
    warn_of_unchecked(solution, stations, messages)
    note_unequal_meters(solution, messages)
    warn_of_scale(solution, messages)
    warn_of_divided_stations(solution, messages)
    warn_of_outliers(solution, residuals, messages)
    tests = {name: asdict(outcome) for name, outcome in run_tests(solution, messages).items()}
    if not len(network.datum):
        messages.note("no datum value is given, so g is relative to the mean of all stations.")
    figures = _figures(solution, stations) | {"tests": tests, "suggested_edits": [str(edit) for edit in edits]}
    return Adjustment(
        stations=published(stations),
        instruments=tables.instruments_table(solution),
        residuals=published(residuals),
        loops=loops_table(sides),
        runs=published(tables.runs_table(solution)) if len(network.run_rows) else pd.DataFrame(),
        tares=published(tables.reported_table(solution, "tares")) if len(network.run_rows) else pd.DataFrame(),
        periodic=tables.periodic_table(solution, survey.instruments if settings.periodic else {}),
        coefficients=published(tables.reported_table(solution, "coefficients")),
        summary=summary_of("adjust", figures, settings, reader),
        messages=messages.worst_first(),
        _solution=solution,
        _sides=sides,
        _survey=survey,
    )


def adjust(
    inputs: Inputs,
    *,
    fixed: Inputs | None = None,
    points: Inputs | None = None,
    instruments: Inputs | None = None,
    edits: Inputs | None = None,
    settings: Settings | None = None,
) -> Adjustment:
    """Adjust a network of ties or field readings, which are reduced on the way.

    Each input is a file, a folder or a DataFrame. Datum values come from ``fixed``; without it, from the point
    catalogue and from absolute measurements among the inputs. Raises :class:`NetadjError` for bad data, and for
    a network that cannot be solved.
    """
    settings = settings or Settings()
    reader = open_reader(settings)
    survey = load_survey(reader, inputs, ADJUSTABLE, fixed=fixed, points=points, instruments=instruments, edits=edits)
    return adjust_survey(survey, settings, reader)
