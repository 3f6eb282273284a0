"""Ocean loading from the 11 waves of a BLQ gravity file, spread over all waves of degree 2.

The admittance amplitude · e^(−i phase) / |C0 − i S0| is interpolated in frequency within each band. The files
count gravity positive upwards, so their sum is the correction itself; docs/methods.md gives the evidence.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from netadj.core.arrays import Floats, Ints, Times
from netadj.formats.catalogues.blq import Loading
from netadj.formats.catalogues.tide_model import Waves
from netadj.reduction.tides.synthesis import Sums, lagrange_weights, synthesise

# M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa
_FREQUENCY_DEG_PER_H = np.array(
    [28.984104, 30.0, 28.439730, 30.082137, 15.041069, 13.943036, 14.958931, 13.398661, 1.098033, 0.544375, 0.082137]
)
_ORDER = np.array([2, 2, 2, 2, 1, 1, 1, 1, 0, 0, 0])


@lru_cache(maxsize=2)
def _sums(waves: Waves) -> Sums:
    """Return, for each of the 11 waves, the series that a unit amplitude at that wave alone would give."""
    frequency, size = waves.frequency_deg_per_h, np.abs(waves.amplitude)
    weights = np.zeros((len(frequency), len(_ORDER)))
    for order in range(3):
        rows = np.flatnonzero((waves.degree == 2) & (waves.order == order) & (frequency > 0))
        columns = np.flatnonzero(order == _ORDER)
        columns = columns[np.argsort(_FREQUENCY_DEG_PER_H[columns])]
        nodes = _FREQUENCY_DEG_PER_H[columns]
        if order:
            spread = lagrange_weights(nodes, np.clip(frequency[rows], nodes[0], nodes[-1]))
        else:
            spread = -np.column_stack([np.interp(frequency[rows], nodes, unit) for unit in np.eye(len(nodes))])
        weights[np.ix_(rows, columns)] = spread / [size[rows][np.abs(frequency[rows] - f) < 1e-4].max() for f in nodes]
    return Sums(waves, weights, _ORDER)


def loading_correction_ugal(time: Times, site: Ints, *, loading: Loading, waves: Waves) -> Floats:
    """Return the correction to add to readings at these sites of the file."""
    phasors = loading.amplitude_ugal * np.exp(-1j * np.radians(loading.phase_deg))
    return synthesise(_sums(waves), time, np.zeros(len(time)), lambda rows: phasors[site[rows]])
