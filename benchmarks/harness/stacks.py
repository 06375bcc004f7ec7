"""Real services for tests and benchmarks: the embedded one, and one on PostgreSQL and Redis."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psutil

from benchmarks.harness.postgres import Postgres, free_port, postgres_server
from bewley import Client
from bewley.launcher import LocalService, listen, local_service, sqlite_url
from bewley.processes import Child
from db import keys
from db.database import Database
from db.schema import migrate

WITH_PROBES = (sys.executable, "-P", str(Path(__file__).with_name("probes.py")))

Document = dict[str, Any]
Value = TypeVar("Value")


def eventually(condition: Callable[[], Value], seconds: float = 180) -> Value:
    """The first true value of `condition`. The limit only keeps a broken run from hanging."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(pause)
        pause = min(1.2 * pause, 0.25)
    return value


class Stack:
    def __init__(self, service: LocalService, postgres: Postgres | None = None) -> None:
        self.service, self.postgres, self.url = service, postgres, service.url
        self.http = httpx.Client(base_url=service.url, timeout=90, trust_env=False)
        self.client = Client(service.url)

    def post(self, spec: Document, wait: float = 0, **options: Any) -> Document:
        response = self.http.post("/v1/jobs", json=spec, params={"wait": wait}, **options)
        assert response.status_code == 202, response.text
        return response.json()

    def job(self, job: Document, wait: float = 0) -> Document:
        return self.http.get(f"/v1/jobs/{job['id']}", params={"wait": wait}).json()

    def running(self, spec: Document) -> Document:
        job = self.post(spec)
        eventually(lambda: self.job(job)["progress"]["fraction"] > 0)
        return job

    def new_key(self, name: str, role: keys.Role = "participant") -> str:
        with self.database() as database, database.write() as session:
            return keys.create(session, name, role)

    def database(self) -> AbstractContextManager[Database]:
        return _database(self.service.environment)

    def processes(self, name: str) -> list[psutil.Process]:
        process = self.service.children[name].process
        assert process is not None, f"The {name} is stopped."
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)]

    @contextmanager
    def without(self, name: str) -> Iterator[None]:
        """Kill one part, and start it afresh when the block ends."""
        part = self.postgres if name == "postgres" else self.service.children[name]
        assert part is not None, f"This stack has no {name}."
        part.stop()
        try:
            yield
        finally:
            part.start()


@contextmanager
def suspended(processes: Sequence[psutil.Process]) -> Iterator[None]:
    """As a debugger, a paused container or a frozen machine would leave them."""
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in reversed(processes):
            with suppress(psutil.NoSuchProcess):
                process.resume()


@contextmanager
def start(
    name: str,
    folder: Path,
    workers: int = 2,
    command: Sequence[str] = WITH_PROBES,
    prepare: Callable[[str], None] = lambda database_url: None,
    **settings: object,
) -> Iterator[Stack]:
    """The "embedded" or the "shared" stack. `settings` go without their BEWLEY_ prefix.

    `prepare` may fill the database before it is migrated.
    """
    environment = {
        f"BEWLEY_{k.upper()}": str(v) for k, v in {"log_level": "warning", **settings}.items()
    }
    with ExitStack() as stack:
        if name == "embedded":
            prepare(sqlite_url(folder))
            service = local_service(
                folder, workers=workers, environment=environment, bewley=command
            )
            started = Stack(stack.enter_context(service))
        else:
            postgres = stack.enter_context(postgres_server())
            prepare(postgres.url)
            started = Stack(
                _shared_service(stack, postgres, environment, workers, command), postgres
            )
        with started.http, started.client:
            yield started


def _shared_service(
    stack: ExitStack,
    postgres: Postgres,
    environment: Mapping[str, str],
    workers: int,
    command: Sequence[str],
) -> LocalService:
    port, listener = str(free_port()), stack.enter_context(listen("127.0.0.1", 0))
    addresses = {
        "BEWLEY_DATABASE_URL": postgres.url,
        "BEWLEY_BROKER_URL": f"redis://127.0.0.1:{port}/0",
    }
    environment = {**os.environ, **environment, **addresses}
    with _database(environment) as database:
        migrate(database)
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


@contextmanager
def _database(environment: Mapping[str, str]) -> Iterator[Database]:
    database = Database(environment["BEWLEY_DATABASE_URL"])
    try:
        yield database
    finally:
        database.engine.dispose()
