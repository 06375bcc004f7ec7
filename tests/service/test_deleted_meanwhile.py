"""Reads share no transaction, so a job may be deleted between any two of them."""

import json
from contextlib import closing

import pytest
import sqlalchemy as sa

from api.admission import admit_json
from api.documents import make_catalogs
from api.problems import as_problem
from api.routes.pages import _job_page, _jobs_page, _usage_page
from db import jobs
from db.database import Database
from db.keys import ANYONE
from db.models import Job, JobDeleted
from tests.service.support import QUICK_JOB
from worker.store import DatabaseStore


@pytest.fixture
def kept_and_gone(backend):
    """The ids of two jobs. The second is deleted just before the second query from now."""
    body = json.dumps(QUICK_JOB).encode()
    kept, gone = (admit_json(backend, ANYONE, body, None) for _ in range(2))
    with backend.database.write() as session:
        session.execute(sa.update(Job).values(board="builtin"))
        session.execute(sa.update(Job).filter_by(id=gone).values(result={"total": 1}))
    queries = []

    @sa.event.listens_for(backend.database.engine, "before_cursor_execute")
    def delete(*query):
        queries.append(query)
        if len(queries) == 2:
            other = Database(backend.settings.database_url)
            with closing(other), other.write() as session:
                jobs.delete(session, jobs.lock(session, gone))

    return kept, gone


@pytest.mark.parametrize("text", ["", "huggett"])
def test_the_list_of_jobs_leaves_it_out(backend, kept_and_gone, text):
    page = _jobs_page(backend, ANYONE, {"kind": "", "status": "", "text": text}, None)
    assert [job_id in page.body.decode() for job_id in kept_and_gone] == [True, False]


def test_the_page_of_usage_leaves_it_out(backend, kept_and_gone):
    page = _usage_page(backend, ANYONE, None)
    assert [job_id in page.body.decode() for job_id in kept_and_gone] == [True, False]


def test_its_own_page_is_a_404(backend, kept_and_gone):
    with pytest.raises(JobDeleted) as raised:
        _job_page(backend, ANYONE, kept_and_gone[1], "")
    assert as_problem(raised.value).status == 404


def test_a_board_has_the_spec_of_every_job_that_it_lists(backend, kept_and_gone):
    with backend.database.read() as session:
        standing = jobs.on_board(session, ANYONE, "builtin")
    assert [job.spec["kind"] for job in standing] == ["stationary"] * 2


def test_it_gets_no_catalog(backend, kept_and_gone):
    assert make_catalogs(backend, [2]) == {}


def test_a_job_that_names_it_does_not_find_it(backend, kept_and_gone):
    assert DatabaseStore(backend.database, ANYONE).job(kept_and_gone[1]) is None
