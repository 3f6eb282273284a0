"""A misspelt column fails at once, and does not read as a default."""

import numpy as np
import pandas as pd
import pytest

from netadj.core import frames

TABLE = pd.DataFrame({"station": ["A"], "own": [1.0]})


@pytest.mark.parametrize("read", [frames.floats, frames.flags, frames.texts, frames.times, frames.has])
def test_an_undeclared_column_cannot_be_absent(read):
    with pytest.raises(KeyError, match="presure_hpa"):
        read(TABLE, "presure_hpa")


def test_a_declared_column_that_is_absent_reads_as_its_default():
    assert np.isnan(frames.floats(TABLE, "pressure_hpa")).all()
    assert list(frames.columns_of(TABLE, ["own", "pressure_hpa"])) == ["own"]
