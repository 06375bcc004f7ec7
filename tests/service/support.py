import lzma
import os
import subprocess
from collections import Counter
from pathlib import Path

import pytest
import sqlalchemy as sa

from bewley.processes import BEWLEY
from db.models import Account, Job, Upload
from tests.compute.aggregate_risk.support import problem_for
from tests.settings import EVERYTHING

ROOT = Path(__file__).parents[2]

STACKS = ["embedded", "shared"] if EVERYTHING else ["embedded"]
needs_servers = pytest.mark.skipif(
    not EVERYTHING, reason="needs PostgreSQL and Redis: set BEWLEY_TEST_EVERYTHING=1"
)

RELEASES = {"0.1.0": "a7f2a11", "0.2.0": "a1b0ffa"}
"""The commit of each."""

QUICK_JOB = {"kind": "stationary", "model": {"preset": "huggett"}}


def short_dataset(stack):
    """The id of a new dataset with the first 600 of the built-in aggregate shocks."""
    lines = "\n".join(str(state + 1) for state in problem_for().scenario.shocks[:600])
    response = stack.http.post("/v1/datasets", files={"aggregate_shocks": lines.encode()})
    assert response.status_code == 201
    return response.json()["id"]


def assert_that_accounts_add_up(session):
    """The running totals, against sums over the rows."""
    sizes, counts = Counter(), Counter()
    for job in session.scalars(sa.select(Job)):
        sizes[job.owner] += job.stored_bytes + job.reserved_bytes
        counts[job.owner] += 1
    for upload in session.scalars(sa.select(Upload)):
        sizes[upload.owner] += upload.stored_bytes
    accounts = session.scalars(sa.select(Account)).all()
    assert Counter({account.owner: account.stored_bytes for account in accounts}) == sizes
    assert Counter({account.owner: account.jobs for account in accounts}) == counts


def released_database(version, folder):
    """Unpacks it where `serve --data-dir folder` looks."""
    stored = Path(__file__).with_name("stored") / f"{version}.sqlite.xz"
    (folder / "bewley.sqlite").write_bytes(lzma.decompress(stored.read_bytes()))
    return folder / "bewley.sqlite"


def bewley(*arguments, environment=None, **options):
    environment = {**os.environ, "BEWLEY_URL": "", **(environment or {})}
    command = [*BEWLEY, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=300, **options
    )
