"""Every name of release 74dd3fc that a program or a script may use is still there, and takes what it took."""

import json
import logging

import pytest

import netadj
from tests.compatibility.release import STORED, example_files, public_names

RELEASED = json.loads((STORED / "names.json").read_text(encoding="utf-8"))
NEW_DEFAULTS = {"groups"}


@pytest.fixture(scope="module")
def today():
    return public_names()


def assert_takes_the_same_calls(old, new):
    assert {name: new.get(name) for name in old} == old
    positional = [name for name, (kind, _) in old.items() if kind != "KEYWORD_ONLY"]
    assert list(new)[: len(positional)] == positional
    assert [name for name, (_, default) in new.items() if name not in old and default == "required"] == []


def test_public_names(today):
    assert set(RELEASED["all"]) <= set(today["all"])


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_function(today, name):
    assert_takes_the_same_calls(RELEASED["functions"][name], today["functions"][name])


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_class(today, name):
    new = today["classes"][name]
    for attribute, old in RELEASED["classes"][name].items():
        if isinstance(old, dict):
            assert_takes_the_same_calls(old, new[attribute])
        else:
            assert new[attribute] == old


def test_settings_keep_their_defaults_and_take_the_released_ones(today):
    changed = {name for name, default in RELEASED["settings"].items() if today["settings"][name] != default}
    assert changed <= NEW_DEFAULTS
    assert netadj.Settings(**RELEASED["settings"]).groups == "pecny"


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_options(today, command):
    old, new = RELEASED["commands"][command], today["commands"][command]
    assert set(old) <= set(new)
    for flag, was in old.items():
        assert new[flag]["values"] == was["values"], flag
        assert new[flag]["repeatable"] >= was["repeatable"], flag
        assert set(new[flag]["choices"]) >= set(was["choices"]) or not new[flag]["choices"], flag
    required = [flag for flag, option in new.items() if option["required"]]
    assert [flag for flag in required if not (flag in old and old[flag]["required"])] == []


def test_errors_and_messages(write, caplog):
    with pytest.raises(netadj.NetadjError) as caught:
        netadj.reduce(write("book.csv", "station,instrument,time,reduced_mgal\nA,M,2020-05-04T08:00Z,much\n"))
    assert (caught.value.file, caught.value.line) == ("book.csv", 2)
    assert "much" in caught.value.text
    assert str(netadj.Message(netadj.Severity.NOTE, "text", "book.csv", 2)) == "book.csv, line 2: text"
    with caplog.at_level(logging.INFO, logger="netadj"):
        result = netadj.adjust(STORED / "inputs/ties.csv", fixed=STORED / "inputs/fixed.csv")
    assert str(result.messages[0]) in caplog.messages


def test_files_of_the_example(tmp_path):
    netadj.write_example(tmp_path, small=True)
    written = example_files(tmp_path)
    for name, columns in RELEASED["example"].items():
        assert set(columns) <= set(written[name]), name
