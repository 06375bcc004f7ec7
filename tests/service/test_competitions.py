"""Competitions on a service with keys, and who pays for a reference."""

import csv
import io
import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from benchmarks.harness import stacks
from benchmarks.harness.stacks import eventually
from bewley import Client, Refused
from db.models import Competition, StoredTable
from tests.service.support import ROOT, STACKS, bewley
from tests.settings import costly

SHOCKS = {"aggregate_shocks": b"1\n1\n2\n2\n" * 100}
FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module", params=STACKS)
def course(request, tmp_path_factory):
    with stacks.start(request.param, tmp_path_factory.mktemp("course")) as stack:
        roles = {"olga": "organizer", "ana": "participant", "ben": "participant"}
        stack.keys = {name: stack.new_key(name, role) for name, role in roles.items()}
        stack.people = [Client(stack.url, key) for key in stack.keys.values()]
        stack.http.headers["Authorization"] = f"Bearer {stack.keys['olga']}"
        yield stack


@pytest.fixture(scope="module")
def solution(course, tmp_path_factory):
    """Our own table for Huggett's economy, the same on a fifth of its nodes, and the rate."""
    job = course.people[0].run({"kind": "stationary", "model": "huggett"})
    folder = tmp_path_factory.mktemp("solution")
    (folder / "fine.csv").write_bytes(job.table_file("policy"))
    policy = job.frame("policy")
    policy[policy["assets"].isin(policy["assets"].unique()[::5])].to_csv(
        folder / "coarse.csv", index=False
    )
    return folder, job.result["interest_rate"]


def enter(person, solution, file, **fields):
    folder, rate = solution
    fields = {"name": file, "interest_rate": rate, **fields}
    return person.wait(person.submit_solution({"policy": folder / f"{file}.csv"}, **fields))


def test_a_competition_from_its_start_to_its_deletion(course, solution):
    olga, ana, ben = course.people
    closing = datetime.now(UTC) + timedelta(days=1)
    made = olga.create_competition("Set 1", model="huggett", closes_at=closing)
    assert (ana.competitions()[0], made["open"]) == (made, True)
    competition = made["id"]
    first = enter(ana, solution, "fine", competition=competition, name=FORMULA)
    enter(ben, solution, "fine", competition=competition, name="Copy")
    enter(ben, solution, "coarse", competition=competition)
    assert (first.result["findings"], first.spec["model"]) == ([], made["model"])
    eventually(lambda: len(ben.leaderboard(competition=competition)) == 4)

    seen = [
        (e["name"], e["rank"], e["copy_of"], e["owner"])
        for e in ben.leaderboard(competition=competition)
    ]
    assert seen == [
        ("stationary", 1, None, None),
        (FORMULA, 2, None, None),
        ("Copy", 2, first.id, "ben"),
        ("coarse", 3, None, "ben"),
    ]
    rows = list(
        csv.DictReader(io.StringIO(olga.leaderboard_file(competition=competition).decode()))
    )
    assert [row["owner"] for row in rows] == ["", "ana", "ben", "ben"]
    assert rows[1]["name"] == f"'{FORMULA}"
    assert float(rows[1]["total_error_pct"]) == first.result["scores"]["total_error_pct"]
    for format in ("txt", "npz", "mat", "tex"):
        assert olga.leaderboard_file(competition=competition, format=format)
    for path in ("/competitions", made["page"], f"/jobs/{first.id}"):
        assert course.http.get(path).status_code == 200

    with pytest.raises(Refused, match="model: The competition has another"):
        enter(ana, solution, "fine", competition=competition, model="cozzi")
    with course.database() as database, database.write() as session:
        session.get_one(Competition, competition).closes_at = 1e9
    with pytest.raises(Refused, match="closed at 2001-09-09"):
        enter(ana, solution, "fine", competition=competition)
    assert not ana.competitions()[0]["open"]

    with pytest.raises(Refused, match="Only an organizer"):
        ana.delete_competition(competition)
    olga.delete_competition(competition)
    assert ana.job(first).result == first.result
    for look in (lambda: ben.job(first), lambda: ben.leaderboard(competition=competition)):
        with pytest.raises(Refused, match="There is no"):
            look()


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"model": "aiyagary"}, "model.preset"),
        ({"model": "{not JSON"}, "model"),
        ({"model": "life-cycle"}, "model.life_cycle"),
        ({"model": {"preset": "huggett", "borrowing_limit": -1}}, "model.borrowing_limit"),
        ({"name": "  "}, "name"),
        ({"dataset": "missing"}, "dataset"),
        ({"closes_at": "2001-01-01T00:00:00Z"}, "closes_at"),
        ({"closes_at": "2100-01-01T00:00:00"}, "closes_at"),
    ],
)
def test_a_bad_competition_is_refused_by_its_field(course, fields, field):
    response = course.http.post("/v1/competitions", json={"name": "Bad", **fields})
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


def test_a_competitions_dataset_is_shared_and_stays(course):
    olga, ana, _ = course.people
    with pytest.raises(Refused, match="Only an organizer"):
        ana.create_competition("Mine")
    private = course.http.post("/v1/datasets", files=SHOCKS, data={"shared": "false"}).json()["id"]
    with pytest.raises(Refused, match="dataset: Participants cannot see it"):
        olga.create_competition("Set 2", dataset=private)
    shared = course.http.post("/v1/datasets", files=SHOCKS).json()["id"]
    made = olga.create_competition("Set 2", model="krusell-smith-1998", dataset=shared)
    assert course.http.delete(f"/v1/datasets/{shared}").status_code == 409
    olga.delete_competition(made["id"])
    assert course.http.delete(f"/v1/datasets/{shared}").status_code == 204


def test_a_reference_is_computed_once_and_its_first_user_pays(course, solution):
    _, ana, ben = course.people
    model = {"preset": "huggett", "preferences": {"discount_factor": 0.99321}}

    def stored():
        with course.database() as database, database.read() as session:
            cached = sa.select(StoredTable.data).where(
                StoredTable.holder.like("cache/%steady_state")
            )
            size = sum(map(len, session.scalars(cached)))
        usage = {
            one["owner"]: one["stored_bytes"]
            for one in course.http.get("/v1/usage").json()["items"]
        }
        return size, usage["ana"], usage["ben"]

    before = stored()
    first, second = (enter(one, solution, "fine", name="Same", model=model) for one in (ana, ben))
    reference, by_ana, by_ben = (now - then for now, then in zip(stored(), before, strict=True))
    assert reference > 10_000
    assert by_ana - by_ben == pytest.approx(reference, abs=50)
    with pytest.raises(Refused, match="There is no job"):
        ben.job(first)
    ana.delete(first)
    ben.delete(second)
    assert stored() == before


@costly
def test_by_command(course, solution, tmp_path):
    def command(*arguments, person="olga"):
        environment = {"BEWLEY_URL": course.url, "BEWLEY_KEY": course.keys[person]}
        done = bewley(*arguments, environment=environment, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    (tmp_path / "model.toml").write_text('[model]\npreset = "huggett"\n')
    options = "--model", "model.toml", "--closes-at", "2100-01-01T12:00", "--json"
    competition = json.loads(command("competitions", "create", "Set 3", *options))["id"]
    assert competition in command("competitions", "list")
    folder, rate = solution
    options = "--competition", competition, "--interest-rate", rate
    printed = command("submit", folder / "coarse.csv", *options, person="ana")
    assert "Total error" in printed
    assert "Rank " in printed
    assert "ana" in command("competitions", "board", competition)
    command("competitions", "board", competition, "--out", "board.csv")
    assert '"coarse","ana"' in (tmp_path / "board.csv").read_text()
    command("competitions", "delete", competition)


@costly
def test_the_example(course, tmp_path):
    environment = {**os.environ, "BEWLEY_URL": course.url, "BEWLEY_KEY": course.keys["olga"]}
    command = [sys.executable, ROOT / "examples" / "problem_set.py"]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "nodes in own assets" in done.stdout
    assert "Every eighth node" in (tmp_path / "board.csv").read_text()
