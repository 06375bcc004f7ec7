"""What a leaderboard may queue. The service's one worker is held, so that nothing is solved."""

import httpx
import sqlalchemy as sa

from api.board_jobs import queue_baselines
from api.boards import Board
from benchmarks.harness import stacks
from compute.specs.model import Model
from db import tasks
from db.models import Job
from tests.settings import costly

SHOCKS = {"aggregate_shocks": b"1\n1\n2\n2\n" * 100}


@costly
def test_baselines_obey_the_quota_return_and_refuse_nobody_else(tmp_path):
    # That is memory enough for a submission and two of the four methods.
    limits = {"quota_queued_jobs": 1, "max_job_megabytes": 350}
    with (
        stacks.start("embedded", tmp_path, workers=1, **limits) as stack,
        httpx.Client(base_url=stack.url, timeout=90, trust_env=False) as ana,
    ):
        stack.http.headers["Authorization"] = f"Bearer {stack.new_key('olga', 'organizer')}"
        ana.headers["Authorization"] = f"Bearer {stack.new_key('ana')}"
        held = stack.running({"kind": "probe", "seconds": 600})
        first, second = (ana.post("/v1/datasets", files=SHOCKS).json()["id"] for _ in range(2))

        def board(dataset):
            return ana.get("/v1/leaderboard", params={"dataset": dataset}).json()

        def queued():
            return [job["id"] for job in ana.get("/v1/jobs?status=queued").json()["items"]]

        assert (board(first)["pending"], board(second)["pending"]) == (1, 0)
        assert "Your quota is 1" in board(second)["notices"][0]
        assert ana.post("/v1/jobs", json={"kind": "probe"}).status_code == 429

        (baseline,) = queued()
        ana.post(f"/v1/jobs/{baseline}/cancel")
        assert board(first)["pending"] == 1
        assert queued() not in ([], [baseline])
        ana.post(f"/v1/jobs/{queued()[0]}/cancel")

        shared = stack.http.post("/v1/datasets", files=SHOCKS).json()["id"]
        fields, files = {"name": "Mine", "dataset": shared}, {"no_risk_path": b"2 43 2.7\n" * 60}
        assert ana.post("/v1/submissions", data=fields, files=files).status_code == 202
        assert ["MB of memory" in notice for notice in board(shared)["notices"]] == [True, True]
        for job in stack.http.get("/v1/jobs?status=queued").json()["items"] + [held]:
            stack.http.post(f"/v1/jobs/{job['id']}/cancel")


def test_a_baseline_that_the_service_failed_is_tried_again_after_a_pause(backend):
    database = backend.database
    board = Board("builtin", Model.named("model-b"))
    assert queue_baselines(backend, board) == []
    with database.write() as session:
        for code in ("storage_full", "worker_lost", "not_converged"):
            tasks.fail(session, tasks.claim_next(session)[0], tasks.Outcome(1, []), code, code)
    assert len(queue_baselines(backend, board)) == 3
    with database.write() as session:
        session.execute(sa.update(Job).values(finished_at=Job.finished_at - 3600))
    assert [notice.split()[-1] for notice in queue_baselines(backend, board)] == ["not_converged"]
    with database.read() as session:
        standing = session.scalars(sa.select(Job.status).where(Job.board.is_not(None))).all()
    assert sorted(standing) == ["failed", "queued", "queued", "queued"]
