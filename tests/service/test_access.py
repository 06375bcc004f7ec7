import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import sqlalchemy as sa

from benchmarks.harness import stacks
from benchmarks.harness.stacks import eventually
from compute.results.result import Table
from db import keys
from db.database import Database
from db.schema import migrate
from tests.service.support import QUICK_JOB, STACKS, bewley
from tests.settings import costly
from worker.store import DatabaseStore

PROBE = {"kind": "probe"}
SHOCKS = {"aggregate_shocks": b"1\n1\n2\n2\n" * 100}


@pytest.fixture(scope="module", params=STACKS)
def locked(request, tmp_path_factory):
    limits = {
        "quota_queued_jobs": 2,
        "quota_storage_megabytes": 8,
        "quota_requests_per_minute": 150,
    }
    folder = tmp_path_factory.mktemp("locked")
    with stacks.start(request.param, folder, **limits) as stack:
        assert stack.http.get("/v1/jobs").status_code == 200
        stack.http.headers["Authorization"] = f"Bearer {stack.new_key('olga', 'organizer')}"
        yield stack


@pytest.fixture
def person(locked, request):
    def person(name, role="participant"):
        name = f"{name} {request.node.name}"
        headers = {"Authorization": f"Bearer {locked.new_key(name, role)}"}
        client = httpx.Client(base_url=locked.url, headers=headers, timeout=90, trust_env=False)
        client.name = name
        return client

    return person


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"Host": "localhost:1"}, 200),
        ("GET", {"Host": "[::1]:1"}, 200),
        ("GET", {"Host": "elsewhere.example"}, 403),
        ("GET", {"Host": "127.0.0.1.elsewhere.example"}, 403),
        ("GET", {"X-Forwarded-For": "127.0.0.1"}, 403),
        ("GET", {"X-Forwarded-Proto": "https"}, 403),
        ("GET", {"X-Real-IP": "127.0.0.1"}, 403),
        ("GET", {"Forwarded": "for=_hidden"}, 403),
        ("GET", {"Via": "1.1 proxy"}, 403),
        ("POST", {"Origin": "https://elsewhere.example"}, 403),
        ("POST", {"Origin": "null"}, 403),
        ("POST", {"Origin": "http://127.0.0.1:1"}, 403),
        ("POST", {"Sec-Fetch-Site": "same-site"}, 403),
        ("POST", {"Sec-Fetch-Site": "same-origin"}, 202),
    ],
)
def test_an_open_service_serves_only_its_own_site(stack, method, headers, status):
    assert stack.http.request(method, "/v1/jobs", headers=headers, json=PROBE).status_code == status


@pytest.mark.parametrize("command", ["serve", "api"])
def test_it_will_not_start_open_on_a_public_address(command, tmp_path):
    settings = {
        "BEWLEY_DATA_DIR": str(tmp_path),
        "BEWLEY_BROKER_URL": f"redis+socket://{tmp_path}/none",
    }
    settings["BEWLEY_DATABASE_URL"] = f"sqlite:///{tmp_path}/bewley.sqlite"
    migrate(Database(settings["BEWLEY_DATABASE_URL"]))
    done = bewley(command, "--host", "0.0.0.0", "--port", 0, environment=settings)
    assert done.returncode == 3
    assert "bewley keys create" in done.stderr


def test_every_route_but_the_health_checks_needs_a_key(locked):
    paths = locked.http.get("/openapi.json").json()["paths"]
    assert len(paths) > 15
    for headers in ({}, {"Authorization": "Bearer wrong"}):
        with httpx.Client(
            base_url=locked.url, headers=headers, timeout=90, trust_env=False
        ) as http:
            for path, methods in paths.items():
                for method in methods:
                    status = http.request(method, path.format(id="0" * 20, name="x")).status_code
                    assert status == (200 if path in ("/healthz", "/readyz") else 401), path


def test_no_wait_outlives_its_keys_revocation(locked, person):
    ana = person("ana")
    job = ana.post("/v1/jobs", json={**PROBE, "seconds": 600}).json()
    path = f"/v1/jobs/{job['id']}"
    with ThreadPoolExecutor() as pool, ana.stream("GET", f"{path}/events") as stream:
        waiting = pool.submit(ana.get, path, params={"wait": 60})
        lines = stream.iter_lines()
        next(line for line in lines if "Working" in line)
        with locked.database() as database, database.write() as session:
            keys.revoke(session, ana.name)
        locked.http.post(f"{path}/cancel")
        assert [line for line in lines if line.startswith("event")][-1] == "event: revoked"
        assert waiting.result().status_code == 401


def test_a_full_queue_is_refused_before_the_request_is_read_but_not_a_repeat(person):
    ana, endless = person("ana"), {**PROBE, "seconds": 600}
    made = [ana.post("/v1/jobs", json=endless, headers={"Idempotency-Key": key}) for key in "ab"]
    assert ana.post("/v1/jobs", content=b"no JSON").status_code == 429
    unreadable = {"data": {"name": "Mine"}, "files": {"policy": b"no table"}}
    assert ana.post("/v1/submissions", **unreadable).status_code == 429
    repeat = ana.post("/v1/jobs", json=endless, headers={"Idempotency-Key": "a"})
    assert repeat.json()["id"] == made[0].json()["id"]
    for response in made:
        ana.delete(response.headers["Location"])


def test_keys_are_stored_hashed_and_end_when_revoked(locked):
    environment = locked.service.environment
    key = bewley("keys", "create", "rene", environment=environment).stdout.removesuffix("\n")
    headers = {"Authorization": f"Bearer {key}"}
    assert locked.http.get("/v1/jobs", headers=headers).status_code == 200
    assert locked.http.get("/metrics", headers=headers).status_code == 403
    with Database(environment["BEWLEY_DATABASE_URL"]).read() as session:
        assert key[4:] not in str(session.execute(sa.text("SELECT * FROM keys")).all())
    assert bewley("keys", "revoke", "rene", environment=environment).returncode == 0
    assert locked.http.get("/v1/jobs", headers=headers).status_code == 401
    made = bewley("keys", "create", "otto", "--role", "organizer", environment=environment)
    headers = {"Authorization": f"Bearer {made.stdout.strip()}"}
    assert locked.http.get("/metrics", headers=headers).status_code == 200
    assert "revoked  rene" in bewley("keys", "list", environment=environment).stdout


def test_another_persons_job_and_dataset_do_not_exist(locked, person):
    ana, ben = person("ana"), person("ben")
    dataset = ana.post("/v1/datasets", files=SHOCKS).json()["id"]
    spec = {"kind": "aggregate_risk", "simulation": {"periods": 500}}
    job = ana.post("/v1/jobs?wait=60", json=spec, headers={"Idempotency-Key": "k"}).json()["id"]
    paths = locked.http.get("/openapi.json").json()["paths"]
    for path, methods in paths.items():
        url = path.format(id=dataset if "datasets" in path else job, name="policy")
        for method in methods if "{id}" in path else ():
            assert ben.request(method, url).status_code == 404, (method, path)
    assert ben.get(f"/jobs/{job}").status_code == 404
    assert ben.get("/v1/leaderboard", params={"dataset": dataset}).status_code == 404
    assert ben.get("/v1/jobs").json()["items"] == []
    assert dataset not in ben.get("/v1/datasets").text
    for naming in (
        {"kind": "simulation", "job": job},
        {"kind": "comparison", "jobs": [job, job]},
        {"kind": "suite", "dataset": dataset},
        {"kind": "sweep", "job": {"kind": "suite", "dataset": dataset}, "vary": {"label": ["a"]}},
    ):
        assert ben.post("/v1/jobs", json=naming).status_code == 422
    assert ben.post("/v1/jobs", json=PROBE, headers={"Idempotency-Key": "k"}).json()["id"] != job
    for allowed in (ana, locked.http):
        assert allowed.get(f"/v1/jobs/{job}/tables/law").status_code == 200


def test_participants_see_shared_datasets_and_public_submissions(locked, person):
    ana, ben = person("ana"), person("ben")
    dataset = locked.http.post("/v1/datasets", files=SHOCKS).json()["id"]
    assert ana.delete(f"/v1/datasets/{dataset}").status_code == 403
    assert ana.post("/v1/datasets", files=SHOCKS, data={"shared": "true"}).status_code == 422
    files = {"no_risk_path": b"2 43 2.7\n" * 100}
    public, private = (
        ana.post(
            "/v1/submissions?wait=60",
            files=files,
            data={"name": p, "dataset": dataset, "private": p},
        ).json()
        for p in ("false", "true")
    )
    for baseline in locked.http.get("/v1/jobs?kind=baseline").json()["items"]:
        locked.http.post(f"/v1/jobs/{baseline['id']}/cancel")

    def seen_by_ben():
        items = ben.get("/v1/leaderboard", params={"dataset": dataset}).json()["items"]
        return [entry["job_id"] for entry in items if not entry["baseline"]]

    assert seen_by_ben() == [public["id"]]
    assert [ben.get(f"/v1/jobs/{job['id']}").status_code for job in (public, private)] == [200, 404]
    assert ben.delete(f"/v1/jobs/{public['id']}").status_code == 404
    assert ben.post(f"/v1/submissions/{public['id']}/withdraw").status_code == 404
    assert ben.post("/v1/jobs", json=public["spec"]).status_code == 422
    assert ana.post(f"/v1/submissions/{public['id']}/withdraw").status_code == 200
    assert seen_by_ben() == []
    assert ben.get(f"/v1/jobs/{public['id']}").status_code == 404
    assert cached_for(locked, dataset)
    ana.delete(f"/v1/jobs/{private['id']}")
    assert locked.http.delete(f"/v1/datasets/{dataset}").status_code == 204
    assert not cached_for(locked, dataset)


def cached_for(stack, dataset):
    with stack.database() as database, database.read() as session:
        holders = session.scalars(sa.text("SELECT holder FROM tables")).all()
    return [holder for holder in holders if holder.startswith("cache/") and dataset in holder]


def usage_of(person):
    (used,) = person.get("/v1/usage").json()["items"]
    return used


def test_what_is_cached_for_a_dataset_counts_toward_it_and_never_outlives_it(locked, person):
    ana = person("ana")
    dataset = ana.post("/v1/datasets", files=SHOCKS).json()["id"]
    before, tables = usage_of(ana)["stored_bytes"], {"path": Table({"x": [0.5] * 1000})}

    def build_while_it_is_deleted():
        assert ana.delete(f"/v1/datasets/{dataset}").status_code == 204
        return tables

    with locked.database() as database:
        store = DatabaseStore(database, keys.ANYONE)
        store.dataset(dataset)
        store.cached(f"first/{dataset}", lambda: tables)
        assert 8000 < usage_of(ana)["stored_bytes"] - before < 9000
        store.cached(f"second/{dataset}", build_while_it_is_deleted)
    assert (cached_for(locked, dataset), usage_of(ana)["stored_bytes"]) == ([], 0)


def test_a_job_reaches_no_further_than_its_key(locked, person):
    dataset = person("ana").post("/v1/datasets", files=SHOCKS).json()["id"]
    job = {"kind": "aggregate_risk", "simulation": {"periods": 200}}
    sweep = {"kind": "sweep", "job": job, "vary": {"dataset": ["builtin", dataset]}}
    organizer, participant = person("otto", "organizer"), person("otto")

    def error_in_that_cell(job):
        assert locked.job(job, wait=60)["status"] == "succeeded"
        return locked.http.get(f"/v1/jobs/{job['id']}/tables/results").json()["error"][1]

    assert "no dataset" in error_in_that_cell(participant.post("/v1/jobs", json=sweep).json())
    busy = [locked.running({**PROBE, "seconds": 600}) for _ in range(2)]
    queued = organizer.post("/v1/jobs", json=sweep).json()
    with locked.database() as database, database.write() as session:
        keys.revoke(session, organizer.name)
    for job in busy:
        locked.http.post(f"/v1/jobs/{job['id']}/cancel")
    assert "no dataset" in error_in_that_cell(queued)


def test_a_first_job_does_not_wait_behind_all_of_another_persons(locked, person):
    busy = [locked.running({**PROBE, "seconds": 600}) for _ in range(2)]
    theirs = [locked.post(PROBE) for _ in range(10)]
    first = person("ana").post("/v1/jobs", json=PROBE).json()
    assert [locked.job(job)["queue_position"] for job in (first, *theirs)] == list(range(1, 12))
    locked.http.post(f"/v1/jobs/{busy[0]['id']}/cancel")
    starts = [locked.job(job, wait=60)["started_at"] for job in (first, *theirs)]
    locked.http.post(f"/v1/jobs/{busy[1]['id']}/cancel")
    assert starts == sorted(starts)


def test_organizers_see_who_owns_and_uses_what(locked, person):
    ana, ben = person("<i>ana"), person("ben")
    dataset = ana.post("/v1/datasets", files=SHOCKS).json()
    kept, deleted = (
        ana.post("/v1/jobs?wait=60", json={**PROBE, "seconds": 0.1, "rows": 10_000}).json()
        for _ in range(2)
    )
    ana.delete(f"/v1/jobs/{deleted['id']}")
    assert locked.http.get("/v1/jobs", params={"owner": ana.name}).json()["items"] == [kept]
    assert locked.http.get(f"/v1/datasets/{dataset['id']}").json()["owner"] == ana.name
    used = usage_of(ana)
    assert used in locked.http.get("/v1/usage").json()["items"]
    assert (kept["owner"], used["jobs"], used["datasets"]) == (ana.name, 1, 1)
    spent = kept["compute_seconds"] + deleted["compute_seconds"]
    assert used["compute_seconds"] == pytest.approx(spent)
    assert 80_000 < used["stored_bytes"] < 90_000
    page = locked.http.get("/usage", params={"owner": ana.name}).text
    assert (kept["id"] in page, "&lt;i&gt;ana" in page, "<i>" in page) == (True, True, False)

    for path in ("/jobs", f"/jobs/{kept['id']}"):
        assert "&lt;i&gt;ana" in locked.http.get(path).text

    shared = locked.http.post("/v1/datasets", files=SHOCKS).json()
    assert (shared["owner"], usage_of(ben)["owner"]) == ("olga", ben.name)
    assert ben.get(f"/v1/datasets/{shared['id']}").json()["owner"] is None
    assert ben.get("/v1/jobs", params={"owner": ana.name}).json()["items"] == []
    assert not any(name in ben.get("/usage").text for name in ("olga", "ana test"))

    endless = ben.post("/v1/jobs", json={**PROBE, "seconds": 600}).json()
    so_far = eventually(lambda: _spent(locked, ben))
    ben.delete(f"/v1/jobs/{endless['id']}")
    assert usage_of(ben)["compute_seconds"] >= so_far


def _spent(stack, person):
    items = stack.http.get("/v1/usage").json()["items"]
    return next(used["compute_seconds"] for used in items if used["owner"] == person.name)


@pytest.mark.parametrize("header", [{"X-Forwarded-Proto": "https"}, {"Forwarded": "proto=https"}])
def test_behind_a_proxy_on_another_address_links_stay_on_https(locked, header):
    job = locked.post(PROBE, wait=60)
    headers = {**locked.http.headers, **header, "Host": "bewley.example"}
    elsewhere = httpx.HTTPTransport(local_address="127.0.0.2" if sys.platform == "linux" else None)
    with httpx.Client(base_url=locked.url, headers=headers, transport=elsewhere) as proxy:
        assert proxy.get("/v1/jobs/").headers["Location"] == "https://bewley.example/v1/jobs"
        assert "https://bewley.example/v1/jobs" in proxy.get(f"/jobs/{job['id']}").text


def assert_over_quota(response, words):
    assert response.status_code == 429
    assert int(response.headers["Retry-After"]) > 0
    assert words in response.json()["detail"]


def test_the_quota_of_queued_jobs(person):
    ana = person("ana")
    held = [ana.post("/v1/jobs", json={**PROBE, "seconds": 600}).json() for _ in range(2)]
    assert_over_quota(ana.post("/v1/jobs", json=PROBE), "2 jobs")
    for job in held:
        ana.post(f"/v1/jobs/{job['id']}/cancel")
    assert ana.post("/v1/jobs", json=PROBE).status_code == 202


def test_the_quota_of_storage_leaves_out_what_the_service_failed(locked, person):
    ana = person("ana")
    failed = ana.post("/v1/jobs?wait=60", json={**PROBE, "behavior": "raise"}).json()
    with Database(locked.service.environment["BEWLEY_DATABASE_URL"]).read() as session:
        assert session.scalar(sa.text("SELECT stored_bytes FROM jobs WHERE id = :id"), failed) == 0
    large = ana.post("/v1/jobs?wait=60", json={**PROBE, "rows": 1_100_000}).json()
    assert_over_quota(ana.post("/v1/jobs", json=QUICK_JOB), "8 MB")
    assert_over_quota(ana.post("/v1/datasets", files=SHOCKS), "8 MB")
    ana.delete(f"/v1/jobs/{large['id']}")
    assert ana.post("/v1/jobs", json=QUICK_JOB).status_code == 202


def test_the_values_that_a_sweep_repeats_count_before_it_runs(locked, person):
    def sweep(rows):
        vary = {"numerics": [{}, *[[1] * 1000] * 2], "label": ["a"] * (rows // 3)}
        return {"kind": "sweep", "job": QUICK_JOB, "vary": vary}

    # Each row repeats 3,000 characters in three tables, which is 36 KB.
    ana = person("ana")
    assert_over_quota(ana.post("/v1/jobs", json=sweep(600)), "8 MB")
    busy = [locked.running({**PROBE, "seconds": 600}) for _ in range(2)]
    queued = ana.post("/v1/jobs", json=sweep(150)).json()
    assert_over_quota(ana.post("/v1/jobs", json=sweep(150)), "8 MB")
    for job in (queued, *busy):
        locked.http.post(f"/v1/jobs/{job['id']}/cancel")
    assert usage_of(ana)["stored_bytes"] < 10_000


def test_the_quota_of_requests_is_each_persons_own(person):
    ana, ben = person("ana"), person("ben")
    # The count starts again each minute, so twice the quota is sure to pass it once.
    replies = (ana.get("/v1/presets/huggett") for _ in range(302))
    assert_over_quota(next(reply for reply in replies if reply.status_code != 200), "150 requests")
    assert ben.get("/v1/jobs").status_code == 200


@costly
def test_the_time_limit_and_retention(tmp_path):
    with stacks.start("embedded", tmp_path, max_job_seconds=1, retention_days=5 / 86400) as stack:
        slow = [
            stack.post({**PROBE, "seconds": 600, "behavior": b}) for b in ("work", "never_yield")
        ]
        for job in slow:
            assert stack.job(job, wait=60)["error"]["code"] == "time_limit"
        assert stack.post(PROBE, wait=60)["status"] == "succeeded"
        eventually(lambda: time.sleep(0.5) or not list(stack.client.jobs()))
