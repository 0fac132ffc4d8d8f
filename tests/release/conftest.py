"""`df28631/` holds what that release offered and stored, and `studies/` what it was given.

Never rewrite either to make a test pass: users have such programs and folders too.
"""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def record():
    return SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))


@pytest.fixture(scope="session")
def released():
    return json.loads((HERE / "df28631/interface.json").read_text())


@pytest.fixture
def stored(tmp_path):
    """Copy a stored folder to where it may be changed."""
    return lambda name: shutil.copytree(HERE / "df28631" / name, tmp_path / name)
