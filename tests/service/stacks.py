"""Real services for tests and benchmarks: the embedded one, and one on PostgreSQL and Redis."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from bewley import Client
from bewley.launcher import BEWLEY, LocalService, compile_kernels, listen, local_service
from bewley.processes import Child
from tests.service.postgres import free_port, postgres_server

ROOT = Path(__file__).parents[2]
WITH_PROBES = (sys.executable, "-P", str(Path(__file__).with_name("probes.py")))
EVERYTHING = bool(os.environ.get("BEWLEY_TEST_EVERYTHING"))

needs_servers = pytest.mark.skipif(
    not EVERYTHING, reason="needs PostgreSQL and Redis: set BEWLEY_TEST_EVERYTHING=1"
)
STACKS = ["embedded", "shared"] if EVERYTHING else ["embedded"]

QUICK_JOB = {"kind": "stationary", "model": {"preset": "huggett"}}


def eventually(condition, seconds=60):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)
    return value


def bewley(*arguments, environment=None, **options):
    environment = {**os.environ, "BEWLEY_URL": "", **(environment or {})}
    command = [*BEWLEY, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=300, **options
    )


class Stack:
    def __init__(self, service, postgres=None):
        self.service, self.postgres, self.url = service, postgres, service.url
        self.http = httpx.Client(base_url=service.url, timeout=90, trust_env=False)
        self.client = Client(service.url)

    def post(self, spec, wait=0, **options):
        response = self.http.post("/v1/jobs", json=spec, params={"wait": wait}, **options)
        assert response.status_code == 202, response.text
        return response.json()

    def job(self, job, wait=0):
        return self.http.get(f"/v1/jobs/{job['id']}", params={"wait": wait}).json()

    def running(self, spec):
        job = self.post(spec)
        eventually(lambda: self.job(job)["progress"]["fraction"] > 0)
        return job

    def new_key(self, name, role="participant"):
        made = bewley("keys", "create", name, "--role", role, environment=self.service.environment)
        return made.stdout.removesuffix("\n")

    def processes(self, name):
        parent = psutil.Process(self.service.children[name].process.pid)
        return [parent, *parent.children(recursive=True)]

    @contextmanager
    def without(self, name):
        """Kill one part, and start it afresh when the block ends."""
        part = self.postgres if name == "postgres" else self.service.children[name]
        part.stop()
        try:
            yield
        finally:
            part.start()


@contextmanager
def start(name, folder, workers=2, command=WITH_PROBES, **settings):
    """`settings` are the service's, without their BEWLEY_ prefix."""
    environment = {
        f"BEWLEY_{k.upper()}": str(v) for k, v in {"log_level": "warning", **settings}.items()
    }
    with ExitStack() as stack:
        if name == "embedded":
            service = local_service(
                folder, workers=workers, environment=environment, bewley=command
            )
            started = Stack(stack.enter_context(service))
        else:
            postgres = stack.enter_context(postgres_server())
            started = Stack(
                _shared_service(stack, postgres, environment, workers, command), postgres
            )
        with started.http, started.client:
            yield started


def _shared_service(stack, postgres, environment, workers, command):
    port, listener = str(free_port()), stack.enter_context(listen("127.0.0.1", 0))
    addresses = {
        "BEWLEY_DATABASE_URL": postgres.url,
        "BEWLEY_BROKER_URL": f"redis://127.0.0.1:{port}/0",
    }
    environment = {**os.environ, **environment, **addresses}
    compile_kernels(print)
    assert bewley("migrate", environment=environment).returncode == 0
    descriptor = listener.fileno()
    children = {
        "broker": Child(
            ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""], environment
        ),
        "worker": Child([*command, "worker", "--workers", str(workers)], environment),
        "API": Child([*command, "api", "--socket", str(descriptor)], environment, [descriptor]),
    }
    for child in children.values():
        stack.callback(child.start().stop)
    service = LocalService(f"http://127.0.0.1:{listener.getsockname()[1]}", environment, children)
    service.wait_until_ready()
    return service
