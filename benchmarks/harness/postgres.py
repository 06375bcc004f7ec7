"""A throwaway PostgreSQL server on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

PASSWORD = "only-for-this-test"

# PostgreSQL refuses to run as root.
USER = "postgres" if os.geteuid() == 0 else None


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name: str) -> str:
    return str(max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=name))


class Postgres:
    def __init__(self, folder: str) -> None:
        self.folder, self.port = folder, free_port()
        self.url = f"postgresql://bewley:{PASSWORD}@127.0.0.1:{self.port}/bewley"

    def run(self, name: str, *arguments: str) -> None:
        environment = {**os.environ, "PGPASSWORD": PASSWORD, "PGPORT": str(self.port)}
        environment |= {"PGHOST": "127.0.0.1", "PGUSER": "bewley", "PGDATA": f"{self.folder}/data"}
        command = [program(name), *arguments]
        subprocess.run(
            command,
            stdout=subprocess.DEVNULL,
            user=USER,
            cwd=self.folder,
            env=environment,
            check=True,
        )

    def processes(self) -> list[psutil.Process]:
        first_line = Path(self.folder, "data", "postmaster.pid").read_text().split()[0]
        parent = psutil.Process(int(first_line))
        return [parent, *parent.children()]

    def start(self) -> None:
        settings = f"-c listen_addresses=127.0.0.1 -k {self.folder}"
        self.run("pg_ctl", "start", "--wait", "--log", "log", "-o", settings)

    def stop(self) -> None:
        """Without warning, as a crash would."""
        self.run("pg_ctl", "stop", "--wait", "--mode", "immediate")


@contextmanager
def postgres_server() -> Iterator[Postgres]:
    with tempfile.TemporaryDirectory(prefix="bewley-pg-", dir="/tmp") as folder:
        Path(folder, "password").write_text(PASSWORD)
        if USER:
            shutil.chown(folder, USER)
        server = Postgres(folder)
        options = (
            "--username=bewley",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--encoding=UTF8",
        )
        server.run("initdb", *options, "--no-sync", "--locale=C")
        server.start()
        try:
            server.run("createdb", "bewley")
            yield server
        finally:
            server.stop()
