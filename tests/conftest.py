import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from netsearch.basics.process import tune_process

# As in the command: with a test on every core, threads in BLAS would make small fits ten times slower.
tune_process()
# Commands that the tests start must run this checkout too, not an older install.
os.environ["PYTHONPATH"] = str(Path(__file__).parent.parent)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file, and return its path."""

    def write_file(content, name="genes.nwk"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
