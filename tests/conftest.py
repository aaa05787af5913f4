import os
import random
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(os.environ.get("VIGIL_RECORDINGS", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real recordings here; set VIGIL_RECORDINGS to their folder")
    return folder


@pytest.fixture(autouse=True)
def no_stage_fails(request, monkeypatch):
    """The product contains a stage's exception, which would hide it from a test."""
    if "fails_on_purpose" not in request.keywords:
        monkeypatch.setattr("edge.state.failures.Failures.note", lambda _, *told: pytest.fail(f"{told}"))


@pytest.fixture(autouse=True)
def seeded_checks(monkeypatch):
    """A unit draws the times of its checks from the system's randomness, and a test must repeat."""
    monkeypatch.setattr("secrets.randbits", random.Random(1).getrandbits)
