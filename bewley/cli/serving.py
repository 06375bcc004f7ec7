"""Commands that run the service, or a part of it."""

import gc
import os
import socket
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bewley.errors import BewleyError
from bewley.processes import usual_workers

if TYPE_CHECKING:
    from worker.settings import Settings

app = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs keys.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Jobs to run at once. By default one a core, up to 8.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="BEWLEY_DATA_DIR", help="The folder of the SQLite database.", metavar="DIR"
    ),
]


@app.command()
def serve(
    host: Host = "127.0.0.1", port: Port = 8000, workers: Workers = None, data_dir: DataDir = None
) -> None:
    """Run the whole service until Ctrl-C.

    That is the API, the workers, an embedded broker and SQLite.
    """
    from bewley.compiling import compiling_the_rest
    from bewley.launcher import local_service

    folder, count = data_dir or usual_data_dir(), workers or usual_workers()
    if not data_dir and os.environ.get("BEWLEY_DATABASE_URL"):
        typer.echo(
            "Warning: `serve` ignores BEWLEY_DATABASE_URL, and so any keys made there. "
            "`bewley api` and `bewley worker` use it.",
            err=True,
        )
    with (
        explained(),
        local_service(folder, host, port, count) as service,
        compiling_the_rest(),
    ):
        typer.echo(
            f"Bewley is ready at {service.url}, with {count} workers and its data in {folder}"
        )
        while True:
            time.sleep(0.3)
            service.restart_the_dead()


@app.command()
def api(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    descriptor: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run the API alone. Needs BEWLEY_DATABASE_URL and BEWLEY_BROKER_URL."""
    gc.disable()
    from api.main import run_api
    from bewley.launcher import listen

    with explained():
        settings = _settings()
        run_api(
            settings, listen(host, port) if descriptor is None else socket.socket(fileno=descriptor)
        )


@app.command()
def worker(
    workers: Workers = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only ask whether one runs on this host.")
    ] = False,
    stage: Annotated[list[str] | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run workers alone. Needs BEWLEY_DATABASE_URL and BEWLEY_BROKER_URL."""
    if check:
        from worker.broker import Broker

        with explained():
            raise typer.Exit(0 if Broker(_settings().broker_url).has_worker_here() else 3)
    # Looking for garbage among imports, which leave none, would slow the start by a tenth.
    gc.disable()
    from bewley.compiling import compile_kernels
    from compute.warm_up import STAGES

    with explained():
        settings = _settings()
        compile_kernels(lambda message: typer.echo(message, err=True), stage or STAGES)
        # Only now, so that compiling need not wait for the imports of the service.
        from worker.main import run_worker

        code = run_worker(settings, workers or usual_workers())
    raise typer.Exit(code)


@app.command("compile")
def compile_solvers() -> None:
    """Compile the solvers ahead of the first start."""
    gc.disable()
    from bewley.compiling import compile_kernels

    compile_kernels(typer.echo)


@contextmanager
def explained() -> Iterator[None]:
    """An operator's mistake gets a sentence, not a traceback."""
    try:
        yield
    except Exception as error:
        from pydantic import ValidationError
        from sqlalchemy.exc import ArgumentError, DBAPIError

        from api.exposure import WouldBeOpen
        from db.schema import WrongSchema

        match error:
            case (
                WouldBeOpen()
                | WrongSchema()
                | PermissionError()
                | NotADirectoryError()
                | FileExistsError()
            ):
                raise BewleyError(str(error)) from None
            case DBAPIError() | ArgumentError() | sqlite3.Error():
                raise BewleyError(
                    f"Cannot use the database: {getattr(error, 'orig', error)}"
                ) from None
            case ValidationError(title="Settings"):
                faults = (f"BEWLEY_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
                raise BewleyError("; ".join(faults)) from None
        raise


def _settings() -> "Settings":
    from worker.logs import configure_logging
    from worker.settings import Settings

    settings = Settings()
    configure_logging(settings.log_level)
    return settings


def usual_data_dir() -> Path:
    from platformdirs import user_data_path

    return user_data_path("bewley")
