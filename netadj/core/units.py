"""Units of gravity."""

from __future__ import annotations

UGAL_PER_MGAL = 1000.0
NORMAL_GRADIENT_UGAL_PER_M = 308.6
