import shutil

import pytest

from tests.compatibility.release import STORED


@pytest.fixture
def stored(write, tmp_path):
    """A copy of the release's inputs and results, as the working directory."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return tmp_path
