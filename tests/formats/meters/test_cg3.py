import re

import numpy as np
import pytest

from netadj import NetadjError
from tests.helpers import said, stamps
from tests.samples import CG3, CG3_HEADER, CG3_ROWS


@pytest.mark.parametrize(
    "text",
    [
        CG3,
        CG3.replace("Field Mode", "Cycling Mode").replace(" " * 61 + "Ser", "Cycle Time:     120   Ser"),
        CG3.replace("Deg.Lat.", "Deg.Latitude").replace("Deg.Long.", "Deg.Longitude").replace("03/04/05", "03/ 4/ 5"),
        CG3.replace("* 0.015", "*0.015").replace("3.     -4.", "3.-4."),
        CG3_HEADER + re.sub(" +", ";", re.sub("(?m)^ +", "", CG3_ROWS)).replace(".", ","),
        CG3.replace("23:50:00\n", "23:50:00\n" + CG3_HEADER.replace("03/04/05", "03/04/06")),
        CG3.replace("23:50:00\n", "23:50:00\nA: 0.168\n"),
    ],
    ids=["plain", "cycling", "older keys", "run together", "spreadsheet", "two blocks", "remark"],
)
def test_dump(reduced, text):
    rows = reduced(text).readings
    assert (list(rows["station"]), set(rows["instrument"])) == (["200", "20.5", "200"], {"CG3-321"})
    np.testing.assert_allclose(rows["reading_mgal"], [4000.120, 4003.340, 4000.130], rtol=0, atol=1e-9)
    assert stamps(rows["time"])[::2] == ["2003-04-05 21:10:50", "2003-04-05 22:30:50"]
    assert list(rows.iloc[0][["lat_deg", "lon_deg", "tilt_arcsec", "meter_sd_ugal"]]) == [47.5, 19, 5, 15]


def test_tide_column_confirms_that_longitude_counts_west(reduced):
    # A CG-3 at 43.94, -5.484 printed −0.022 mGal at this time.
    header = CG3_HEADER.replace("47.50", "43.94").replace("-19.00", "-5.484").replace("-2.hr", " 0.hr")
    row = "1. 466.067* 0.015 0. 0. -0.80 -0.022 100 0 06:43:16\n"
    rows = reduced(header.replace("03/04/05", "04/06/09") + row, tide=True, groups="elastic").readings
    assert rows["tide_ugal"][0] == pytest.approx(-22, abs=4)


def test_readings_without_the_tilt_correction_are_named(reduced):
    message = said(reduced(CG3.replace("4000.100* 0.015      3.     -4.", "4000.100  0.015     60.      0.")))
    assert "line 15: 1 reading without the star" in message
    assert "up to 41.5 µGal" in message
    assert "star" not in said(reduced(CG3))


def test_tide_not_applied_and_lines(reduced):
    rows = reduced(CG3, meter_tide="not-applied", station_names="line-station").readings
    assert (rows["reading_mgal"][0], rows["station"][0]) == (4000.1, "4/200")


def test_rows_without_their_header_are_no_catalogue(reduced):
    with pytest.raises(NetadjError, match="a CG-3's rows have no date"):
        reduced(CG3_ROWS)
