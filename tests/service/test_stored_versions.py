import json
import lzma
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command, config
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from benchmarks.harness import stacks
from benchmarks.harness.postgres import postgres_server
from db import tables
from db.database import Database
from db.models import Base, Job
from db.schema import MIGRATIONS, REVISION, WrongSchema, check_schema, migrate
from tests.service.stored.contents import contents_of
from tests.service.support import RELEASES, STACKS, assert_that_accounts_add_up, released_database
from tests.settings import costly

STORED = Path(__file__).with_name("stored")


def includes(new, old):
    """Later versions may add fields, and nothing else."""
    if isinstance(old, dict):
        return all(name in new and includes(new[name], value) for name, value in old.items())
    return new == old


def copy_to_postgresql(file, url):
    """The same rows, under the schema that the release's own migrations build there."""
    source, stored, built = Database(f"sqlite:///{file}"), sa.MetaData(), sa.MetaData()
    with source.read() as reading, Database(url).write(may_take_long=True) as writing:
        settings = config.Config(attributes={"connection": writing.connection()})
        settings.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(settings, reading.scalar(sa.text("SELECT * FROM alembic_version")))
        stored.reflect(reading.connection())
        built.reflect(writing.connection())
        for table in (table for table in built.sorted_tables if table.name != "alembic_version"):
            writing.execute(table.delete())
            for row in reading.execute(stored.tables[table.name].select()).mappings():
                writing.execute(table.insert(), {k: v for k, v in row.items() if v is not None})
        writing.execute(sa.text("SELECT setval('jobs_number_seq', max(number)) FROM jobs"))


@pytest.mark.parametrize("name", STACKS)
@pytest.mark.parametrize("version", RELEASES)
@costly
def test_a_released_versions_database_opens_whole(version, name, tmp_path):
    expected = json.loads(lzma.decompress((STORED / f"{version}.json.xz").read_bytes()))
    file = released_database(version, tmp_path)

    def prepare(url):
        if name == "shared":
            copy_to_postgresql(file, url)

    with stacks.start(name, tmp_path, prepare=prepare) as stack:
        found = contents_of(stack, expected["keys"]["organizer"])
        stack.http.headers["Authorization"] = f"Bearer {expected['keys']['participant']}"
        for path, item in expected["contents"].items():
            is_job = path.startswith("/v1/jobs") and isinstance(item, dict)
            if is_job and item["status"] == "queued":
                assert stack.job(item, wait=60)["status"] == "succeeded"
                continue
            assert includes(found[path], item), path
            if is_job and item["status"] == "succeeded":
                assert stack.http.get(f"{path}/bundle").is_success
                assert 'id="headline"' in stack.http.get(f"/jobs/{item['id']}").text
                assert stack.http.get(f"/?edit={item['id']}").is_success
                assert stack.post(item["spec"], wait=60)["status"] == "succeeded"
            if is_job and "rule_values" in item["tables"]:
                again = {"kind": "simulation", "job": item["id"], "simulation": {"periods": 200}}
                assert stack.post(again, wait=60)["status"] == "succeeded"


@pytest.mark.parametrize("name", STACKS)
def test_the_migration_makes_json_strict_and_totals_each_account(name, tmp_path):
    file = released_database("0.2.0", tmp_path)
    spec = json.dumps({"vary": ["a\ud800", "\U0001f600", "NaN"]})
    # PostgreSQL never took NaN.
    result = '{"total": NaN}' if name == "embedded" else '{"total": null}'
    with closing(sqlite3.connect(file)) as old, old:
        old.execute("UPDATE jobs SET spec = ?, result = ? WHERE number = 1", (spec, result))
    with ExitStack() as stack:
        url = f"sqlite:///{file}"
        if name == "shared":
            url = stack.enter_context(postgres_server()).url
            copy_to_postgresql(file, url)
        database = stack.enter_context(closing(Database(url)))
        migrate(database)
        with database.read() as session:
            job = session.get_one(Job, 1)
            assert job.spec == {"vary": ["a\ufffd", "\U0001f600", "NaN"]}
            assert job.result == {"total": None}
            assert_that_accounts_add_up(session)


def test_the_migration_gives_cached_tables_to_their_dataset_or_drops_them(tmp_path):
    file, gone = released_database("0.1.0", tmp_path), "cache/0.1.0/reference/" + "0" * 20
    database = Database(f"sqlite:///{file}")
    holders = sa.text("SELECT holder, sum(length(data)) FROM tables GROUP BY holder")
    dataset = sa.text("SELECT id, stored_bytes FROM uploads WHERE job_id IS NULL")
    with database.write() as session:
        sizes, (dataset_id, before) = (
            dict(session.execute(holders).all()),
            session.execute(dataset).one(),
        )
        tables.put(session, gone, {"time_series": b"private"})
    migrate(database)
    with database.read() as session:
        assert dict(session.execute(holders).all()) == sizes
        cached = sizes[f"cache/0.1.0/reference/{dataset_id}"]
        assert session.execute(dataset).one().stored_bytes == before + cached


def test_the_migrations_build_the_models_schema(tmp_path):
    database = Database(f"sqlite:///{tmp_path}/new.sqlite")
    with pytest.raises(WrongSchema, match="bewley migrate"):
        check_schema(database)
    migrate(database)
    assert len(list(MIGRATIONS.glob("versions/v*.py"))) == REVISION
    with database.write() as session:
        assert (
            compare_metadata(MigrationContext.configure(session.connection()), Base.metadata) == []
        )
        session.execute(sa.text("UPDATE alembic_version SET version_num = '999'"))
    with pytest.raises(WrongSchema, match="newer version"):
        migrate(database)
