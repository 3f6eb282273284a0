"""Coasts and borders against known places, and the scale bar in a real browser."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netadj
from benchmarks import networks
from netadj.report import geojson
from netadj.report.geography.outlines import Box, outlines_in
from tests.helpers import adjust


def is_sea(lon, lat, outlines):
    """Count the edges that a ray to the north crosses."""
    crossings = 0
    for ring in outlines.sea:
        (x, y), (next_x, next_y) = ring.T, np.roll(ring, -1, axis=0).T
        spans = (x > lon) != (next_x > lon)
        share = (lon - x[spans]) / (next_x - x)[spans]
        crossings += np.count_nonzero(y[spans] + share * (next_y - y)[spans] > lat)
    return crossings % 2 == 1


PLACES = {
    "Budapest": (19.04, 47.50, False),
    "Gulf of Riga": (23.5, 57.7, True),
    "Saaremaa": (22.5, 58.4, False),
    "Caspian Sea": (51.0, 42.0, True),
    "Cook Strait": (174.5, -41.45, True),
    "Santiago": (-70.65, -33.45, False),
    "Viti Levu": (178.0, -17.8, False),
    "Chukotka, counted east": (183.0, 67.0, False),
    "Koro Sea, counted west": (-180.3, -17.8, True),
    "Vostok": (106.8, -78.5, False),
    "Point Nemo": (-123.4, -48.9, True),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("reach_km", [40, 400, 4000])
def test_land_and_sea_are_where_they_belong(place, reach_km):
    lon, lat, at_sea = PLACES[place]
    assert is_sea(lon, lat, outlines_in(Box.round(lon, lat, reach_km, reach_km), reach_km / 400)) == at_sea


def test_only_the_borders_in_the_box_are_kept():
    found = outlines_in(Box.round(17.0, 48.0, 50, 50), 0.1)
    points = np.concatenate(found.borders)
    tripoint = np.array([17.1608, 48.0067])  # Austria, Hungary and Slovakia
    assert np.hypot(*((points - tripoint) * [74.4, 111.2]).T).min() < 2
    assert np.abs(points - [17.0, 48.0]).max() < 0.9
    assert found.sea == []


def test_map_has_coast_border_and_a_scale_bar_that_follows_the_zoom(opened):
    stations = pd.DataFrame({"station": [*"ABC"], "lat_deg": [57.0, 58.0, 57.5], "lon_deg": [24.0, 24.0, 25.0]})
    netadj.compare(stations.assign(g_mgal=981700.0), stations.assign(g_mgal=981700.01)).write("out")
    paths = re.findall(r'"name":"(sea|borders)","path":"([^"]+)"', Path("out/report.html").read_text(encoding="utf-8"))
    assert [name for name, _ in paths] == ["sea", "borders"]
    assert sum(len(path) for _, path in paths) < 30_000
    with opened("out") as page:
        plot, lengths = page.locator(".plot").first, []
        assert plot.locator(".shapelayer path").count() == 2
        for _ in range(2):
            a, b = (plot.locator(".point").nth(number).bounding_box() for number in (0, 1))
            bar = plot.locator(".scale-bar")
            lengths.append(float(bar.inner_text().removesuffix(" km")))
            assert (a["y"] - b["y"]) / bar.bounding_box()["width"] * lengths[-1] == pytest.approx(111.3, rel=0.01)
            plot.evaluate("plot => Plotly.relayout(plot, {'yaxis.range': [55, 60]})")
        assert lengths[1] > lengths[0]


def test_geojson_is_the_same_in_pieces(write, monkeypatch):
    simulated = networks.ties(30, np.random.default_rng(0), per_side=1)
    result = adjust(simulated.observations, simulated.fixed, simulated.stations.drop(columns="true_mgal"))
    result.write("whole", report=False)
    monkeypatch.setattr(geojson, "_FEATURES_A_PIECE", 7)
    result.write("pieces", report=False)
    for name, count in (("stations", 30), ("ties", len(simulated.observations))):
        whole, pieces = (Path(folder, f"{name}.geojson").read_text() for folder in ("whole", "pieces"))
        assert whole == pieces
        assert len(json.loads(pieces)["features"]) == count
