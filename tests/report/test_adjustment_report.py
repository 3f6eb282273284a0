"""What the report of an adjustment says: its alarms, its groups, its drift, and what it keeps to itself."""

import hashlib
import html
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netadj
from netadj.report.adjustment.groups import residuals_by
from netadj.report.layout.file_names import shortener
from tests.helpers import AUSTRIA, adjust, datum, run_of
from tests.report.browser import program


def report_of(result):
    """Return the page without its scripts, and its figures."""
    result.write("out")
    page, _, rest = Path("out/report.html").read_text(encoding="utf-8").partition('<script type="application/json"')
    return page, json.loads(rest.partition(">")[2].partition("</script>")[0])


def table_of(page, title):
    body = page.partition(f"<h3>{title}</h3>")[2].partition("</table>")[0]
    head, *rows = (re.findall(r"<t[dh][ >](?:[^>]*>)??([^<>]*)</t", row) for row in body.split("<tr>")[1:])
    return pd.DataFrame([list(map(html.unescape, row)) for row in rows], columns=head)


def ties_with_a_blunder():
    """Every pair of five stations is tied six times with 10 µGal of noise, and one tie from A to B is 900 µGal off."""
    pairs = [(a, b) for a in range(5) for b in range(a + 1, 5)] * 6
    dg = np.array([b - a for a, b in pairs]) + np.random.default_rng(1).normal(0, 0.01, len(pairs))
    dg[0] += 0.9
    return pd.DataFrame({"from": ["ABCDE"[a] for a, _ in pairs], "to": ["ABCDE"[b] for _, b in pairs], "dg_mgal": dg})


def test_a_blunder_raises_alarm_only_while_it_pulls_at_the_result(write):
    page, _ = report_of(adjust(ties_with_a_blunder(), datum(A=980000)))
    assert "Nothing needs attention." in page
    assert not re.search('class="tag (failed|warning|serious)', page)
    assert re.search(r"dealt with</span><span>The tie from A to B is an outlier", page)
    page, _ = report_of(adjust(ties_with_a_blunder(), datum(A=980000), robust="none"))
    assert re.search(r"failed</span><span><b>Outlier test", page)
    assert re.search('class="verdict (warning|serious)"', page)
    assert "dealt with" not in page


def test_a_serious_finding_is_marked_as_such(write):
    result = adjust(ties_with_a_blunder()[1:], datum(A=980000, B=980001, C=980002, D=980003.5, E=980004))
    page, _ = report_of(result)
    assert "Do not publish yet" in page
    assert page.count('class="tag serious"') == len(result.summary["serious_warnings"]) > 0


def test_noise_found_tare_and_extreme_setup_are_listed(write):
    rng, setup = np.random.default_rng(0), np.repeat(np.arange(30), 5)
    ugal = rng.normal(0, 3, 30)[setup] + rng.normal(0, 1, 150) * np.where(setup == 4, 40, 1) + 150 * (setup >= 16)
    readings = run_of(np.array([*"ABC"])[setup % 3], setup % 3 + ugal / 1000, minutes=3)
    page, _ = report_of(adjust(readings, datum(A=980000)))
    assert "noise (µGal)" in table_of(page, "Noise of each meter")
    tare = table_of(page, "Tares").iloc[0]
    assert (float(tare["tare (µGal)"]), tare["found"]) == (pytest.approx(150, abs=10), "yes")
    assert table_of(page, "Extreme setups")["start"].tolist() == ["2020-05-04 09:00:00"]


def test_loops_are_ranked_without_the_blunder(write):
    loops = table_of(report_of(adjust(ties_with_a_blunder(), datum(A=980000)))[0], "Loop misclosures")
    with_it, without = (loops[f"misclosure{how} (µGal)"].astype(float).abs() for how in ("", " without outliers"))
    assert with_it[loops["loop"].str.startswith("A > B")].to_numpy() == pytest.approx([900 / 6] * 3, abs=20)
    assert without.max() < 20
    assert without.is_monotonic_decreasing


def test_residuals_by_group_leave_out_outliers_and_rows_without_one():
    residuals = pd.DataFrame(
        {
            "observer": ["Anna", "Anna", "Anna", "Béla", ""],
            "instrument": ["M1", "M2", "M1", "M2", "M1"],
            "residual_ugal": [1.0, -7.0, 300.0, 2.0, 50.0],
            "standardised_residual": [0.2, -1.4, 30.0, 0.5, 5.0],
            "redundancy": 0.5,
            "outlier": [False, False, True, False, False],
        }
    )
    rows = residuals_by(residuals, "observer").round(9).to_numpy().tolist()
    assert rows == [["Anna", 3, 1, 5.0, 1.0, "M1, M2"], ["Béla", 1, 0, 2.0, 0.5, "M2"]]
    assert residuals_by(residuals, "vehicle").empty


def test_groups_are_shown_where_the_records_have_them_and_one_meter_gets_no_bars(write):
    rng = np.random.default_rng(0)
    days = [
        run_of("ABC" * 12, np.tile([0, 1, 2], 12) + rng.normal(0, noise, 36), start=day, minutes=10, observer=who)
        for day, who, noise in (("2020-05-04", "Anna", 0.004), ("2020-05-05", "Béla", 0.012))
    ]
    page, _ = report_of(adjust(pd.concat(days).assign(vehicle="van"), datum(A=980000), model="readings", robust="none"))
    assert table_of(page, "By observer")["rms (µGal)"].astype(float).tolist() == pytest.approx([4, 12], rel=0.3)
    assert table_of(page, "By vehicle")["vehicle"].tolist() == ["van"]
    assert "Residuals by observer" in page
    assert not re.search("Residuals by vehicle|By reading method|Residuals of each meter", page)


def test_drift_is_drawn_through_the_setups_with_its_band_and_tare(write):
    step = np.arange(24)
    drift_ugal = 10 * step * 40 / 60 + 200 * (step >= 12)
    values = np.tile([0, 1, 2], 8) + (drift_ugal + np.random.default_rng(0).normal(0, 2, 24)) / 1000
    result = adjust(run_of("ABC" * 8, values, tare=(step == 12) * 1), datum(A=980000))
    band, line, setups, tare = report_of(result)[1][-1]["views"][0]
    assert np.ptp(np.array(line["y"]) - drift_ugal) < 8
    assert np.ptp(np.array(setups["y"]) - (values - np.tile([0, 1, 2], 8)) * 1000) < 4
    half = np.array(band["y"][:24]) - line["y"]
    assert half == pytest.approx(1.96 * result.residuals["drift_sigma_ugal"].to_numpy(), abs=0.01)
    assert tare["x"] == pytest.approx([11.5 * 40 / 60])
    assert float(tare["text"][0].split()[1]) == pytest.approx(200, abs=8)


def test_the_users_folders_stay_out_of_the_page(write):
    home = Path("anna & co/secret").resolve()
    ties = ties_with_a_blunder()
    for year, part in (("1993", ties[:30]), ("1994", ties[30:])):
        write(home / year / "ties.csv", part.to_csv(index=False))
    write(home / "1993" / "notes.txt", "Sunny.")
    result = adjust(home, write(home.parent / "fixed.csv", "station,g_mgal\nA,980000\n"))
    page, figures = report_of(result)
    assert set(table_of(page, "Observations")["file"]) == {"1993/ties.csv", "1994/ties.csv"}
    netadj.compare(Path("out").resolve(), home.parent / "fixed.csv").write("compared")
    for text in (page, json.dumps(figures), Path("compared/report.html").read_text(encoding="utf-8")):
        assert "anna &" not in text and "secret/" not in text and Path.cwd().name not in text


def test_windows_paths_are_shortened_and_relative_ones_kept():
    names = [r"C:\Users\Anna\a\day.txt", r"C:\Users\Anna\b\day.txt", r"\\server\anna\points.csv", "dumps/day 2.txt"]
    assert list(map(shortener({"inputs": names}), names)) == [r"a\day.txt", r"b\day.txt", "points.csv", names[3]]


def test_printed_report_ends_with_a_block_to_sign(opened):
    adjust(AUSTRIA / "ties.csv", AUSTRIA / "fixed-a.csv").write("out")
    with opened("out") as page:
        block = page.inner_text("#signature")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        widths = page.eval_on_selector_all(
            "table, .main-svg", "all => all.map(part => part.getBoundingClientRect().width)"
        )
        assert max(widths) <= 680
        page.pdf(path="report.pdf", prefer_css_page_size=True)
    assert hashlib.sha256(Path("out/stations.csv").read_bytes()).hexdigest() in block
    inputs = sorted(hashlib.sha256((AUSTRIA / name).read_bytes()).hexdigest() for name in ("ties.csv", "fixed-a.csv"))
    assert hashlib.sha256("".join(f"{digest}\n" for digest in inputs).encode()).hexdigest() in block
    assert "76 observations" in block and "Kaisereiche = 980795.4300" in block
    text = subprocess.run([program("pdftotext"), "report.pdf", "-"], capture_output=True, check=True).stdout.decode()
    assert all(words in text.split("\f")[-2] for words in ("What was computed from what", "Approved by"))
