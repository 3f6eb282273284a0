"""A textbook adjustment with dense matrices and Lagrange multipliers. It shares no code with netadj.

An unknown is named by a tuple: ("g", station), ("rate", station), ("k", meter, year), ("drift", run, power),
("tare", run, number), ("sin", meter, period), ("cos", meter, period), or whatever ``extra`` calls it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

YEAR = pd.Timedelta(days=365.25)


@dataclass
class Dense:
    g_mgal: pd.Series
    covariance: pd.DataFrame
    scale: dict
    scale_sigma: dict
    residuals: np.ndarray
    redundancy: np.ndarray
    sigma0: float
    dof: int
    unknowns: dict
    full_covariance: np.ndarray

    @property
    def sigma_ugal(self):
        return pd.Series(np.sqrt(np.maximum(np.diag(self.covariance), 0)), self.covariance.index)

    def combined(self, coefficients):
        """Return the value and the error of a linear combination of unknowns, given as {name: coefficient}."""
        assert set(coefficients) <= set(self.unknowns)
        row = np.array([coefficients.get(name, 0.0) for name in self.unknowns])
        return row @ list(self.unknowns.values()), np.sqrt(row @ self.full_covariance @ row)

    def estimate(self, *name):
        """Return the value and the error of one unknown."""
        return self.combined({name: 1.0})


def _gravity(station, time, epoch, rates, sign=1.0):
    """Return the coefficients of g(t) = g + rate · (t − epoch)."""
    terms = {("g", station): sign}
    if station in rates and not pd.isna(time):
        terms["rate", station] = sign * ((time - epoch) / YEAR)
    return terms


def _equations(table, scaled, epoch, rates, periods, extra):
    """Return each observation's coefficients by the name of the unknown, its value in µGal, and its factor's name."""
    rows, values, factors, tares = [], [], [], {}
    for row in table.to_dict("records"):
        meter, time = row["instrument"], row.get("time")
        factors.append(("k", meter, time.year if scaled == "instrument-year" else 0))
        if "dg_mgal" in row:
            terms = _gravity(row["to"], time, epoch, rates) | _gravity(row["from"], time, epoch, rates, -1.0)
            values.append(row["dg_mgal"] * 1000)
        else:
            run = table[table["run"] == row["run"]]
            hours = (time - run["time"].min()) / pd.Timedelta("1h")
            tares[row["run"]] = tares.get(row["run"], 0) + row.get("tare", 0)
            terms = {("drift", row["run"], power): hours**power for power in range(row.get("drift_degree", 1) + 1)}
            terms |= {("tare", row["run"], number): 1.0 for number in range(tares[row["run"]])}
            terms |= _gravity(row["station"], time, epoch, rates)
            values.append((row["reduced_mgal"] - run["reduced_mgal"].iloc[0]) * 1000)
        # A correction is added to the reading, so on this side of the equation it is taken off.
        for period in periods.get(meter, ()):
            angle = 2 * np.pi * row["dial"] / period
            terms |= {("sin", meter, period): -np.sin(angle), ("cos", meter, period): -np.cos(angle)}
        rows.append(terms | {name: -value for name, value in (extra(row) if extra else {}).items()})
    return rows, np.array(values), factors


def solve(
    table,
    fixed,
    datum="fixed",
    scaled="none",
    factors_on_weights=1.0,
    *,
    epoch=None,
    rates=None,
    periods=None,
    extra=None,
    datum_unit=None,
):
    """Adjust ties or readings (in time order), with weights from sigma_ugal, whose median is the unit.

    ``rates`` gives stations' rates in µGal a year, None for one to estimate; a datum value holds at its ``time``.
    ``periods`` lists the periods of each meter's unknown periodic correction. ``extra`` gives, for a row, further
    corrections to the observation: {name of the unknown: µGal for each unit of it}. A weighted datum is weighed
    against the unit, or against a ``datum_unit`` that must then come out as the unit-weight error.
    """
    rates = rates or {}
    rows, observed, factors = _equations(table, scaled, epoch, rates, periods or {}, extra)
    sigma = table["sigma_ugal"].to_numpy() if "sigma_ugal" in table else np.ones(len(table))
    weights = (np.median(sigma) / sigma) ** 2 * factors_on_weights
    origin = fixed["g_mgal"].iloc[0]
    given = [
        (_gravity(row["station"], row.get("time"), epoch, rates), (row["g_mgal"] - origin) * 1000)
        for row in fixed.to_dict("records")
    ]
    conditions = [({("rate", station): 1.0}, rate) for station, rate in rates.items() if rate is not None]
    if datum == "weighted":
        rows, observed = rows + [terms for terms, _ in given], np.append(observed, [value for _, value in given])
        weights = np.append(weights, ((datum_unit or np.median(sigma)) / fixed["sigma_ugal"].to_numpy()) ** 2)
    elif datum == "free":
        all_terms = {name: value for terms, _ in given for name, value in terms.items()}
        conditions += [(all_terms, sum(value for _, value in given))]
        conditions += [(dict.fromkeys(factors, 1.0), 0.0)] * (scaled != "none")
    else:
        conditions += given
    names = sorted({name for terms in rows for name in terms} | (set(factors) if scaled != "none" else set()), key=str)

    def matrix(all_terms):
        return np.array([[terms.get(name, 0.0) for name in names] for terms in all_terms]).reshape(-1, len(names))

    linear, border = matrix(rows), matrix([terms for terms, _ in conditions])
    of_factor = matrix([{name: 1.0} for name in factors] + [{}] * (len(rows) - len(factors)))
    x, adjusted = np.zeros(len(names)), observed
    for _ in range(8):
        # The factor's column is in units of 1e-5, to keep the matrix well conditioned.
        design = linear - of_factor * adjusted[:, None] * 1e-5
        normal = design.T @ (design * weights[:, None])
        inverse = np.linalg.inv(np.block([[normal, border.T], [border, np.zeros((len(border), len(border)))]]))
        v = linear @ x - (1 + of_factor @ x * 1e-5) * observed
        misfit = np.array([value for _, value in conditions]) - border @ x
        x = x + (inverse @ np.concatenate([-design.T @ (weights * v), misfit]))[: len(x)]
        adjusted = linear @ x / (1 + of_factor @ x * 1e-5)
    v, cofactors = linear @ x - (1 + of_factor @ x * 1e-5) * observed, inverse[: len(x), : len(x)]
    dof = len(rows) - len(names) + len(border)
    sigma0 = np.sqrt(weights @ v**2 / dof)
    assert datum_unit is None or abs(datum_unit / sigma0 - 1) < 0.002
    stations = [index for index, name in enumerate(names) if name[0] == "g"]
    labels = [names[index][1] for index in stations]
    meters = {name[1:]: index for index, name in enumerate(names) if name[0] == "k"}
    return Dense(
        g_mgal=pd.Series(origin + x[stations] / 1000, labels),
        covariance=pd.DataFrame(sigma0**2 * cofactors[np.ix_(stations, stations)], labels, labels),
        scale={name: 1 + x[index] * 1e-5 for name, index in meters.items()},
        scale_sigma={name: sigma0 * np.sqrt(cofactors[index, index]) * 1e-5 for name, index in meters.items()},
        residuals=v,
        redundancy=1 - weights * np.einsum("ij,jk,ik->i", design, cofactors, design, optimize=True),
        sigma0=sigma0,
        dof=dof,
        unknowns=dict(zip(names, x, strict=True)),
        full_covariance=sigma0**2 * cofactors,
    )


def datum_unit(result, fixed):
    """Return the error against which a result weighed its datum values, if it did."""
    rows = result.residuals[result.residuals["kind"] == "datum"]
    if not len(rows):
        return None
    return (np.sqrt(rows.set_index("station")["prior_weight"]) * fixed.set_index("station")["sigma_ugal"]).mean()
