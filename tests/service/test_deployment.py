"""The compose file's own commands and settings as plain processes, and an operator's chores."""

import os
import re
import stat
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest
import sqlalchemy as sa
import yaml

from benchmarks.harness import stacks
from benchmarks.harness.postgres import PASSWORD, free_port, postgres_server
from benchmarks.harness.stacks import eventually
from bewley import Client
from bewley.processes import Child
from db import line
from tests.service.support import QUICK_JOB, ROOT, bewley, needs_servers
from tests.settings import costly
from worker.broker import UNREACHABLE, Broker
from worker.settings import Settings

COMPOSE = (ROOT / "docker-compose.yml").read_text()


def test_the_compose_file_has_no_default_secret():
    secrets = re.findall(r"\$\{(\w+)(.?.?)", COMPOSE)
    assert {(name, sign) for name, sign in secrets if not name.startswith("BEWLEY_")} == {
        ("POSTGRES_PASSWORD", ":?"),
        ("REDIS_PASSWORD", ":?"),
    }


def test_the_image_pins_what_it_installs_outside_the_lock_file():
    (installed,) = re.findall(r"pip install (.*)", (ROOT / "Dockerfile").read_text())
    assert re.fullmatch(r"--no-cache-dir uv==[\d.]+", installed)


def test_the_compose_file_passes_on_every_setting_and_builds_once():
    services = yaml.safe_load(COMPOSE)["services"]
    for name in ("api", "worker"):
        assert set(services[name]["environment"]) == {
            f"BEWLEY_{setting.upper()}" for setting in Settings.model_fields
        }
    assert [name for name, service in services.items() if "build" in service] == ["migrate"]
    longest_job = Settings.model_fields["max_job_seconds"].default
    assert f":-{longest_job}}}s" in services["worker"]["stop_grace_period"]


@needs_servers
def test_the_compose_files_commands_make_a_working_service(tmp_path):
    with ExitStack() as stack:
        postgres, api_port = stack.enter_context(postgres_server()), free_port()
        text = re.sub(r"\$\{[^}]*\}", PASSWORD, COMPOSE)
        for name, here in {
            "@postgres:5432": f"@127.0.0.1:{postgres.port}",
            "@redis:": "@127.0.0.1:",
            "6379": str(free_port()),
            "8000": str(api_port),
        }.items():
            text = text.replace(name, here)
        services = yaml.safe_load(text)["services"]
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

        def environment(name):
            given = {key: value for key, value in services[name]["environment"].items() if value}
            return {**os.environ, "PATH": path, **given}

        def is_healthy(name):
            kind, *command = services[name]["healthcheck"]["test"]
            check = subprocess.run(
                command, shell=kind == "CMD-SHELL", env=environment(name), capture_output=True
            )
            return check.returncode == 0

        def up(name, *options):
            assert not is_healthy(name)
            stack.callback(
                Child([*services[name]["command"], *options], environment(name)).start().stop
            )
            eventually(lambda: is_healthy(name), seconds=200)

        subprocess.run(services["migrate"]["command"], env=environment("migrate"), check=True)
        key = bewley("keys", "create", "olga", environment=environment("migrate")).stdout
        up("redis", "--bind", "127.0.0.1")
        up("api")
        up("worker")
        url = f"http://127.0.0.1:{api_port}"
        assert httpx.get(f"{url}/v1/jobs", trust_env=False).status_code == 401
        with Client(url, key) as client:
            assert client.run(QUICK_JOB).result["bond_price"] > 1


@costly
def test_a_backup_of_the_embedded_service_restores(service, tmp_path):
    job, copy = service.client.run(QUICK_JOB), tmp_path / "bewley.sqlite"
    # BEWLEY_DATABASE_URL alone says where the database is.
    assert bewley("backup", copy, environment=service.service.environment).returncode == 0
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    with stacks.start("embedded", tmp_path, workers=1) as restored:
        assert restored.client.job(job).document == job.document
        assert restored.client.job(job).table_file("policy") == job.table_file("policy")


@costly
def test_no_command_quietly_uses_the_wrong_database(tmp_path):
    mistyped, copy = tmp_path / "mistyped", tmp_path / "copy.sqlite"
    for command in (("keys", "list"), ("keys", "revoke", "ana"), ("backup", copy)):
        done = bewley(*command, "--data-dir", mistyped)
        assert (done.returncode, "There is no" in done.stderr) == (2, True)
    postgres = {"BEWLEY_DATABASE_URL": f"postgresql://bewley@127.0.0.1:{free_port()}/bewley"}
    done = bewley("backup", copy, environment=postgres)
    assert (done.returncode, "pg_dump" in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []

    first = bewley("keys", "create", "ana", "--data-dir", mistyped)
    assert first.stdout.startswith("bwl_")
    assert f"no database at {mistyped}" in first.stderr
    # As release 0.1.0 left it.
    (mistyped / "bewley.sqlite").chmod(0o644)
    assert bewley("keys", "create", "ben", "--data-dir", mistyped).stderr == ""
    assert [stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")] == [0o700, 0o600]


@needs_servers
def test_a_broker_on_tls_must_show_a_trusted_certificate_of_its_own_name(tmp_path):
    certificate, key, port = tmp_path / "certificate.pem", tmp_path / "key.pem", free_port()
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    subprocess.run(
        [*making.split(), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    server = f"redis-server --bind 127.0.0.1 --port 0 --tls-auth-clients no --tls-port {port}"
    files = ["--tls-cert-file", certificate, "--tls-key-file", key, "--dir", tmp_path]

    def clients_that_connect(host, options=""):
        broker, found = Broker(f"rediss://{host}:{port}/0{options}"), []
        with suppress(*UNREACHABLE):
            broker.redis.ping()
            found.append("ours")
        with suppress(*UNREACHABLE), broker.celery.connection_for_read() as connection:
            connection.ensure_connection(max_retries=0)
            found.append("Celery's")
        return found

    with ExitStack() as stack:
        stack.callback(Child([*server.split(), *files], os.environ).start().stop)
        trusting = f"?ssl_ca_certs={certificate}"
        eventually(lambda: len(clients_that_connect("127.0.0.1", trusting)) == 2)
        assert clients_that_connect("127.0.0.1") == []
        assert clients_that_connect("localhost", trusting) == []
        assert len(clients_that_connect("localhost", "?ssl_cert_reqs=CERT_NONE")) == 2


@needs_servers
def test_64_worker_processes_hold_a_connection_each(tmp_path):
    sessions = sa.text("SELECT count(*) FROM pg_stat_activity WHERE datname = 'bewley'")
    # So many processes on a few cores, beside other tests, can wait out the usual lease.
    with (
        stacks.start("shared", tmp_path, workers=64, lease_seconds=60) as stack,
        stack.database() as database,
        database.read() as session,
    ):
        large = stack.post({"kind": "chunked_probe", "chunks": 64, "seconds": 600})
        eventually(lambda: line.running_count(session) == 64)
        small, counts = stack.post({"kind": "probe", "seconds": 1}), []
        eventually(
            lambda: counts.append(session.scalar(sessions)) or stack.job(small)["finished_at"]
        )
        assert stack.job(large)["attempts"] == 1
        # Besides theirs: the spare's, up to ten of the API's, and this one.
        assert 64 + 3 <= max(counts) <= 64 + 12


@costly
@pytest.mark.skipif(sys.platform != "linux", reason="needs setpriv to make root obey file modes")
def test_kernels_load_from_a_read_only_cache(tmp_path):
    script = (
        "from compute.numerics.kernels import kernel\n"
        "@kernel\n"
        "def double(x): return 2 * x\n"
        "print(double(2), len(double.stats.cache_hits))"
    )
    image, temporary = tmp_path / "image", tmp_path / "tmp"
    for folder in (image, temporary):
        folder.mkdir()
    (image / "solver.py").write_text(script)
    places = {"BEWLEY_CACHE_DIR": image / "cache", "XDG_CACHE_HOME": image, "TMPDIR": temporary}
    obedient = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []

    def run():
        command = [*obedient, sys.executable, image / "solver.py"]
        return subprocess.check_output(command, env={**os.environ, **places}, text=True).split()

    assert run() == ["4", "0"]
    for path in [image, *image.rglob("*")]:
        path.chmod(0o555)
    assert run() == ["4", "1"]
    assert list(temporary.rglob("*.nbc"))


@needs_servers
def test_a_dump_of_postgresql_restores_with_its_unfinished_jobs(tmp_path):
    with stacks.start("shared", tmp_path, workers=1, lease_seconds=2) as stack:
        job = stack.client.run(QUICK_JOB)
        policy, unfinished = (
            job.table_file("policy"),
            stack.running({"kind": "probe", "seconds": 3}),
        )
        stack.postgres.run("pg_dump", "--format=custom", "--file=bewley.dump", "bewley")
        with stack.without("API"), stack.without("worker"):
            stack.postgres.run("dropdb", "--force", "bewley")
            stack.postgres.run("createdb", "bewley")
            stack.postgres.run("pg_restore", "--dbname=bewley", "bewley.dump")
        assert stack.client.job(job).table_file("policy") == policy
        assert stack.client.wait(unfinished["id"], timeout=90).status == "succeeded"
        assert stack.client.run(QUICK_JOB).result == job.result
