import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.harness.stacks import eventually
from compute.kinds import run_job
from compute.results.result import Table
from db import jobs, json_text, tables
from tests.service.support import QUICK_JOB
from worker.broker import MOST_CALLS, QUEUE, Broker
from worker.table_codec import encode_all

PROBE = {"kind": "probe"}
ENDLESS = {"kind": "probe", "seconds": 600}


def sweep(job=QUICK_JOB, **vary):
    return {"kind": "sweep", "job": job, "vary": vary}


@pytest.fixture(scope="module")
def solved(stack):
    return stack.post({"kind": "aggregate_risk", "simulation": {"periods": 1000}}, wait=60)


def test_a_job_gives_what_the_solver_gives(stack, solved):
    assert (solved["status"], solved["attempts"], solved["error"]) == ("succeeded", 1, None)
    assert solved["created_at"] <= solved["started_at"] <= solved["finished_at"]
    assert solved["spec"]["model"]["market"]["capital_share"] == 0.36
    direct = run_job(solved["spec"])
    assert solved["result"]["mean_capital"] == pytest.approx(direct.summary.mean_capital, rel=1e-9)
    policy = stack.http.get(f"/v1/jobs/{solved['id']}/tables/policy").json()
    assert list(policy) == solved["tables"]["policy"]["columns"]
    np.testing.assert_allclose(
        policy["next_capital"], direct.tables["policy"]["next_capital"], atol=1e-7
    )


def test_location_and_both_ways_to_wait(stack):
    response = stack.http.post("/v1/jobs", json={**PROBE, "seconds": 1})
    assert response.json()["status"] in ("queued", "running")
    held = stack.http.get(
        response.headers["Location"], headers={"Prefer": "respond-async, wait=600"}
    )
    assert held.json()["status"] == "succeeded"
    job = stack.post(ENDLESS, wait=0.2)
    assert job["status"] in ("queued", "running")
    stack.client.cancel(job["id"])


@pytest.mark.parametrize(
    ("path", "media_type", "start"),
    [
        ("tables/law?format=csv", "text/csv", b"aggregate_state,intercept,slope"),
        ("tables/law?format=txt", "text/plain", b"1 0.12"),
        ("tables/policy?format=npz", "application/", b"PK"),
        ("tables/law?format=mat", "application/", b"MATLAB"),
        ("figures/policy", "image/svg+xml", b"<"),
        ("figures/policy?format=png", "image/png", b"\x89PNG"),
        ("figures/policy?format=pdf", "application/pdf", b"%PDF"),
    ],
)
def test_downloads(stack, solved, path, media_type, start):
    response = stack.http.get(f"/v1/jobs/{solved['id']}/{path}")
    assert response.headers["content-type"].startswith(media_type)
    assert response.content.startswith(start)


def test_the_bundle_repeats_the_job_and_its_report_stands_alone(stack, solved):
    bundle = zipfile.ZipFile(io.BytesIO(stack.http.get(f"/v1/jobs/{solved['id']}/bundle").content))
    again = stack.post(json.loads(bundle.read("spec.json")), wait=60)
    assert again["result"] == solved["result"]
    report = bundle.read("report.html").decode()
    assert report.count('src="data:image/svg+xml') == report.count("src=") == len(solved["figures"])
    assert "href=" not in report


def test_a_later_job_reads_a_stored_solution(stack, solved):
    spec = {"kind": "simulation", "job": solved["id"], "simulators": ["inverse_cdf"]}
    job = stack.post({**spec, "simulation": {"periods": 1000, "burn_in": 0}}, wait=60)
    found = job["result"]["simulators"]["inverse_cdf"]["mean_capital"]
    assert found == pytest.approx(solved["result"]["mean_capital"], rel=1e-12)


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ('{"kind": "suit"}', "kind", "Did you mean 'suite'?"),
        ('{"kind": "suite", "modle": {}}', "modle", "Did you mean 'model'?"),
        (
            '{"kind": "suite", "model": {"preset": "model-b", "borrowing_limit": NaN}}',
            "model.borrowing_limit",
            "finite",
        ),
        ('{"kind": "suite", "dataset": "0123456789abcdef0123"}', "dataset", "no dataset"),
        ('{"kind": "suite", "label": "\\u0000"}', "label", "pattern"),
        ('{"kind": "suite", "label": "\\ud800"}', "label", "string"),
        (json.dumps(sweep(label=["a", "\ud800"])), "vary.label.1", "surrogate"),
        (json.dumps(sweep(numerics=[{}, {"\udfff": 1}])), "vary.numerics.1", "surrogate"),
        (json.dumps(sweep(label=["a", "b" * 100_000])), "vary.label.1", "200 characters"),
        (
            json.dumps(
                sweep({"kind": "suite", "simulation": {"periods": 10**6}}, label=[""] * 9000)
            ),
            "",
            "limit is 24.0 hours",
        ),
        ('{"kind": "suite", "label": "a", "label": "b"}', "label", "twice"),
        ('{"kind": "suite",}', "", "line 1 column 18"),
        ("[]", "", "object"),
        ("[" * 40 + "]" * 40, "", "nested"),
        ("[" * 100_000, "", "nested"),
        (
            '{"kind": "suite", "method": {"name": "parameterized_density", "aggregate_points": 7,'
            '"constrained_points": 7, "household": {"points": 5000}}}',
            "",
            "MB of memory",
        ),
    ],
    ids=range(16),
)
def test_bad_input_is_a_422_and_queues_nothing(stack, body, field, words):
    newest = stack.http.get("/v1/jobs?limit=1").json()["items"]
    response = stack.http.post("/v1/jobs", content=body)
    assert (response.status_code, response.headers["content-type"]) == (
        422,
        "application/problem+json",
    )
    (error,) = response.json()["errors"]
    assert error["field"] == field
    assert words in error["message"]
    assert [job["id"] for job in stack.http.get("/v1/jobs?limit=1").json()["items"]] == [
        job["id"] for job in newest
    ]


def test_a_body_past_the_limit_is_refused_with_or_without_its_length(stack):
    megabyte = b" " * 2**20
    assert stack.http.post("/v1/jobs", content=megabyte * 17).status_code == 413
    assert stack.http.post("/v1/jobs", content=iter([megabyte] * 17)).status_code == 413


def test_a_solver_that_cannot_converge_fails_the_job_with_its_residual(stack):
    job = stack.post({"kind": "aggregate_risk", "method": {"max_iterations": 2}}, wait=60)
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, "not_converged")
    assert "last residual" in job["error"]["message"]
    assert stack.http.get(f"/v1/jobs/{job['id']}/tables/policy").status_code == 409


def test_a_fault_of_ours_ends_the_job_and_leaks_nothing(stack):
    error = stack.post({**PROBE, "behavior": "raise"}, wait=60)["error"]
    assert error["code"] == "internal_error"
    assert "secret" not in error["message"]


def test_idempotency_keys(stack):
    headers = {"Idempotency-Key": "once"}
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: stack.post(PROBE, headers=headers)["id"], range(8)))) == 1
    assert stack.http.post("/v1/jobs", json=QUICK_JOB, headers=headers).status_code == 409


def test_listing_filters_and_pages(stack):
    label = "50%' OR 1=1 -- ü"
    made = [stack.post({**PROBE, "label": label}, wait=60)["id"] for _ in range(5)]
    seen, query = [], {"label": label, "kind": "probe", "status": "succeeded", "limit": 2}
    while query.get("cursor", "") is not None:
        page = stack.http.get("/v1/jobs", params=query).json()
        seen += [job["id"] for job in page["items"]]
        query["cursor"] = page["next_cursor"]
    assert seen == made[::-1]
    assert list(stack.client.jobs(label=label, status="failed")) == []


def test_no_stored_row_breaks_a_list(stack):
    job = stack.post(PROBE, wait=60)
    stored = {"spec": {**PROBE, "vary": ["a\ud800", "\U0001f600"]}, "result": {"total": np.nan}}
    with stack.database() as database, database.write() as session:
        row = jobs.lock(session, job["id"])
        row.stored_spec.text = json_text.encode(stored["spec"])
        row.result = stored["result"]
        tables.drop(session, job["id"])
        tables.put(session, job["id"], encode_all({"values": Table({"x": ["a\ud800", "ü"]})}))
    assert stack.http.get(f"/v1/jobs/{job['id']}/tables/values").json() == {"x": ["a\ufffd", "ü"]}
    (listed,) = stack.http.get("/v1/jobs?limit=1").json()["items"]
    assert listed["spec"]["vary"] == ["a\ufffd", "\U0001f600"]
    assert listed["result"] == {"total": None}
    for page in ("/jobs", "/jobs?text=probe", f"/jobs/{job['id']}", "/usage"):
        assert job["id"] in stack.http.get(page).text
    assert stack.http.get("/jobs?text=seconds=0").status_code == 200
    stack.client.delete(job["id"])


def test_events_follow_a_job_to_its_end(stack):
    # Python, and so httpx, ends a line at this character.
    job = stack.post({**PROBE, "seconds": 1.5, "label": "a\u2028b"})
    text = stack.http.get(f"/v1/jobs/{job['id']}/events").text
    events = [json.loads(line[6:]) for line in text.splitlines() if line.startswith("data: ")]
    fractions = [event["progress"]["fraction"] for event in events]
    assert fractions == sorted(fractions)
    assert any(0 < fraction < 1 for fraction in fractions)
    assert (events[-1]["result"], events[-1]["label"]) == ({"total": 1}, "a\u2028b")


@pytest.mark.parametrize("behavior", ["work", "never_yield"])
def test_cancel_frees_the_workers_and_the_line_moves_up(stack, behavior):
    busy = [stack.post({**ENDLESS, "behavior": behavior}) for _ in range(2)]
    eventually(lambda: all(stack.job(job)["status"] == "running" for job in busy))
    first, second = stack.post(PROBE), stack.post(PROBE)
    assert (first["queue_position"], second["queue_position"]) == (1, 2)
    assert stack.client.cancel(first["id"]).status == "cancelled"
    assert stack.job(second)["queue_position"] == 1
    stack.client.cancel(busy[0]["id"])
    stack.client.delete(busy[1]["id"])
    assert stack.job(second, wait=60)["status"] == "succeeded"
    assert (stack.job(first)["status"], stack.job(first)["started_at"]) == ("cancelled", None)
    assert stack.job(busy[0])["status"] == "cancelled"
    assert stack.client.cancel(second["id"]).status == "succeeded"


def test_delete_removes_a_job_from_every_route(stack):
    job = stack.post(PROBE, wait=60)
    assert stack.http.delete(f"/v1/jobs/{job['id']}").status_code == 204
    for path in ("", "/events", "/tables/values", "/bundle"):
        assert stack.http.get(f"/v1/jobs/{job['id']}{path}").status_code == 404


def test_chunks_run_on_all_workers_and_come_back_in_order(stack):
    job = stack.post({"kind": "chunked_probe", "chunks": 12, "seconds": 0.4}, wait=60)
    table = stack.client.job(job["id"]).table("chunks")
    assert table["index"].tolist() == list(range(12))
    at_once = [np.sum((table["start"] <= t) & (t < table["end"])) for t in table["start"]]
    assert max(at_once) == 2
    assert [warning["message"] for warning in job["warnings"]] == ["Warning 0", "Warning 1"]
    assert job["compute_seconds"] >= 12 * 0.4


def test_a_small_job_overtakes_a_fan_out_and_cancel_stops_every_chunk(stack):
    large = stack.running({"kind": "chunked_probe", "chunks": 300, "seconds": 0.5})
    for small in (PROBE, {"kind": "chunked_probe", "chunks": 2}):
        assert stack.post(small, wait=60)["status"] == "succeeded"
    progress = stack.job(large)["progress"]
    assert 0 < progress["completed"] < progress["total"] == 3000
    assert progress["seconds_left"] > 0
    stopped = stack.client.cancel(large["id"])
    assert stack.post({"kind": "chunked_probe"}, wait=60)["status"] == "succeeded"
    assert stack.job(large)["progress"] == stopped.progress


def test_small_jobs_run_beside_chunks_that_hold_every_worker(stack):
    large = stack.post({**ENDLESS, "kind": "chunked_probe"})
    eventually(lambda: stack.job(large)["status"] == "running")
    for _ in range(2):
        assert stack.post(PROBE, wait=60)["status"] == "succeeded"
    killer = stack.post({**PROBE, "behavior": "kill_worker"}, wait=60)
    assert killer["error"]["code"] == "worker_lost"
    assert stack.post(PROBE, wait=60)["status"] == "succeeded"
    stopped = stack.client.cancel(large["id"])
    assert (stopped.progress["completed"], stopped.document["attempts"]) == (0, 1)


def test_a_long_line_leaves_few_messages_in_the_broker(stack):
    redis = Broker(stack.service.environment["BEWLEY_BROKER_URL"]).redis
    busy = [stack.running(ENDLESS) for _ in range(2)]
    large = stack.post({"kind": "chunked_probe", "chunks": 2000})
    for _ in range(3):
        # Lost calls are made again, and each sweep tops them up. Two callers may do so at once.
        redis.delete(QUEUE, "bewley:turn:sweep")
        eventually(lambda: redis.llen(QUEUE) >= MOST_CALLS and redis.exists("bewley:turn:sweep"))
        assert redis.llen(QUEUE) <= 3 * MOST_CALLS
    for job in (large, *busy):
        stack.client.cancel(job["id"])
    assert stack.post({"kind": "chunked_probe"}, wait=60)["status"] == "succeeded"


def test_presets_spell_out_a_model_that_can_be_posted(stack):
    presets = stack.client.presets()
    assert {"model-b", "krusell-smith-1998", "aiyagari", "huggett", "cozzi"} <= set(presets)
    preset = stack.http.get("/v1/presets/huggett").json()
    written = stack.post(
        {"kind": preset["kind"], "model": {**preset["model"], "preset": None}}, wait=60
    )
    assert written["result"] == stack.post(QUICK_JOB, wait=60)["result"]
    assert "Did you mean 'model-b'?" in stack.http.get("/v1/presets/modelb").json()["detail"]


def test_metrics_count_jobs_workers_and_requests(stack):
    stack.post(PROBE, wait=60)
    eventually(lambda: "bewley_workers 2.0" in stack.http.get("/metrics").text)
    text = stack.http.get("/metrics").text
    assert 'bewley_jobs{status="succeeded"} 0.0' not in text
    assert 'bewley_http_requests_total{route="/v1/jobs",status="202"}' in text
