import os

import pytest

from harness.cli import SHARED
from harness.lab import Lab
from harness.postgres import Postgres, find_programs


def missing(reason):
    """Skips a test that lacks something, or fails it when CI=true."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data. Without it a test skips, or fails when CI=true."""
    data = SHARED / "data"
    if not data.is_dir():
        missing(f"no public data at {data}; set EVENPHASE_SHARED_DIR")
    return data


@pytest.fixture(scope="session")
def open_phase_record(shared_data):
    """A 275 kV line: 1 s of load, a fault on phase C, 5 s with that pole open, and load again."""
    return shared_data / "recordings" / "go-comtrade" / "test1.cfg"


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture(scope="session")
def postgres():
    """A running server. `postgres.new_database()` gives the URL of an empty database."""
    if not find_programs():
        missing("PostgreSQL is not installed; run scripts/setup --tests")
    with Postgres() as server:
        yield server
