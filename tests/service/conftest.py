import os
from pathlib import Path
from unittest.mock import patch

import pytest

from benchmarks.harness import stacks
from db.schema import migrate
from tests.service.support import STACKS
from worker.backend import Backend
from worker.settings import Settings


@pytest.fixture(scope="package", autouse=True)
def _equal_priority():
    with pytest.MonkeyPatch.context() as monkeypatch:
        folder = Path(__file__).with_name("equal_priority")
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


@pytest.fixture(scope="package", params=STACKS)
def stack(request, tmp_path_factory):
    """An open service with two workers. Tests leave no job of theirs running."""
    folder = tmp_path_factory.mktemp("data ü")
    with (
        # Another program's setting, which Celery would prefer to ours.
        patch.dict(os.environ, CELERY_BROKER_URL=f"redis+socket://{folder}/not-ours"),
        stacks.start(request.param, folder, lease_seconds=2) as started,
    ):
        yield started


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    """An embedded service as it comes, for what does not depend on the database or the broker."""
    with stacks.start("embedded", tmp_path_factory.mktemp("service")) as started:
        yield started


@pytest.fixture
def backend(tmp_path):
    """A new SQLite database, with no broker and no process beside the test's own."""
    settings = Settings(
        database_url=f"sqlite:///{tmp_path}/bewley.sqlite",
        broker_url=f"redis+socket://{tmp_path}/none",
    )
    connected = Backend.connect(settings, connections=1)
    migrate(connected.database)
    return connected
