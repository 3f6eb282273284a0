"""The release's jobs still write its files, columns and summary keys, and the classical model its numbers."""

import contextlib
import json
import shlex
import shutil
import tomllib
from fnmatch import fnmatch

import pandas as pd
import pytest
from click.testing import CliRunner
from python_calamine import CalamineWorkbook

from netadj.cli import main
from tests.compatibility.release import BATCH, JOBS, STORED
from tests.helpers import CLASSICAL, CLASSICAL_OPTIONS

OLD = STORED / "written"
FILES = sorted(path.relative_to(OLD).as_posix() for path in OLD.rglob("*.*") if path.name != "stamp.json")

# Values that may differ from the release's, as patterns of "file:column" or "file:key". Their names must survive.
FREE = [
    # Wording, and what lists or names the software.
    *(f"*.json:{key}*" for key in ("version", "warnings", "notes", "outputs", "inputs")),
    # The release counted the error of a Micro-g report's gradient twice.
    "absolute/*.csv:*sigma_ugal",
    # The wave groups are now chosen by the place, so a job without a tide records no choice.
    *(f"{job}/summary.json:settings/groups" for job in ("absolute", "compare", "ties", "weighted")),
    # It applied the variance factor of ties with sigmas to the errors of a weighted datum too.
    *(
        f"weighted/*:{name}"
        for name in ("*_ugal", "*_mgal", "*weight", "redundancy", "*_residual", "scale*", "tests/*")
    ),
    # It took the yearly factors for exact, so the errors of g left out theirs.
    "batch/joint/yearly-factors/*:*sigma_ugal",
    "batch/variant*.csv:*sigma_ugal",
    # It took differences that share a setup or a drift for independent.
    "*/loops.csv:misclosure_sigma_ugal",
]


def redone(folder, *, classical):
    """Run every job of the release in a copy of its inputs."""
    shutil.copytree(STORED, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("written"))
    options = CLASSICAL_OPTIONS if classical else ""
    settings = "".join(f"{name} = {json.dumps(value)}\n" for name, value in CLASSICAL.items() if classical)
    project = folder / "netadj.toml"
    project.write_text(project.read_text().replace("[settings]\n", f"[settings]\n{settings}"))
    with contextlib.chdir(folder):
        for name, job in JOBS.items():
            taken = {flag for option in main.commands[job.split()[0]].params for flag in option.opts}
            run(f"{job} -o written/{name} {options if taken.issuperset(options.split()[:1]) else ''}")
        run(BATCH)
    return folder / "written"


def run(command):
    result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module")
def classical(tmp_path_factory):
    return redone(tmp_path_factory.mktemp("classical"), classical=True)


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    return redone(tmp_path_factory.mktemp("default"), classical=False)


def leaves(tree, path=""):
    """Return the values of nested tables and lists by their paths."""
    if isinstance(tree, dict) or (isinstance(tree, list) and tree and isinstance(tree[0], dict)):
        branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
        return {name: leaf for key, item in branches for name, leaf in leaves(item, f"{path}{key}/").items()}
    return {path.removesuffix("/"): tree}


def contents(path):
    """Return what a file holds, by column or key."""
    if path.suffix == ".csv":
        return pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("list")
    if path.suffix == ".xlsx":
        book = CalamineWorkbook.from_path(path)
        return {
            f"{name}/{title}": None
            for name in book.sheet_names
            for title in book.get_sheet_by_name(name).to_python()[0]
        }
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".dat":
        return {"lines": text.splitlines()}
    return leaves(tomllib.loads(text) if path.suffix == ".toml" else json.loads(text))


def agree(old, new):
    """Say whether two values are equal, but for the rounding of the last printed digit and of the arithmetic."""
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(agree, old, new))
    if old == new:
        return True
    try:
        difference, size = abs(float(old) - float(new)), abs(float(old))
    except (TypeError, ValueError):
        return False
    decimals = max(len(str(value).partition(".")[2]) for value in (old, new))
    last_digit = 10.0**-decimals if decimals > 1 else 0.0
    return difference < max(1.5 * last_digit, 1e-6 * min(size, 10), 1e-9)


@pytest.mark.parametrize("name", FILES)
def test_the_classical_model_gives_the_released_values(classical, name):
    old, new = contents(OLD / name), contents(classical / name)
    assert set(old) <= set(new)
    held = [key for key in old if not any(fnmatch(f"{name}:{key}", pattern) for pattern in FREE)]
    assert {key: (old[key], new[key]) for key in held if not agree(old[key], new[key])} == {}


# The default model may mend a tare by itself, and so has nothing to suggest.
@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith("suggested-edits.csv")])
def test_the_defaults_write_the_released_files_columns_and_keys(default, name):
    assert set(contents(OLD / name)) <= set(contents(default / name))
