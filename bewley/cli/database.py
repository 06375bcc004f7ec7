"""Commands that work on the database itself, and how every such command finds it."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bewley.cli.serving import DataDir, explained, usual_data_dir

if TYPE_CHECKING:
    from db.database import Database

app = typer.Typer()


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Update the database's schema. It is at BEWLEY_DATABASE_URL, or where `serve` keeps it."""
    from bewley.launcher import migrate_and_say, only_service_in
    from db.schema import REVISION, revision_of

    with explained(), _any_database(_database_url(data_dir)) as database:
        # An older service that is running would fail every request from then on.
        is_older = revision_of(database) < REVISION
        folder = database.file.path.parent if database.file and is_older else None
        with only_service_in(folder, "Stop it first.") if folder else nullcontext():
            migrate_and_say(database)
    typer.echo("The database is up to date.")


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The copy to write.")], data_dir: DataDir = None
) -> None:
    """Copy the SQLite database, safely even while the service runs."""
    from db.database import sqlite_file
    from db.sqlite_files import SqliteFile

    with explained():
        url = _database_url(data_dir)
        if (source := sqlite_file(url)) is None:
            raise typer.BadParameter(
                "BEWLEY_DATABASE_URL is not SQLite. Back PostgreSQL up with "
                '`pg_dump --format=custom --file=bewley.dump "$BEWLEY_DATABASE_URL"`.'
            )
        with _existing_database(url):
            try:
                SqliteFile(source).copy_to(file)
            except OSError as error:
                reason = "exists" if file.exists() else f"cannot be written: {error.strerror}"
                raise typer.BadParameter(f"{file} {reason}.") from None
    typer.echo(f"Copied {source} to {file}.")


@contextmanager
def database_of_keys(data_dir: Path | None, may_create: bool = False) -> Iterator["Database"]:
    """Keys are stored alike in every schema so far, so an older database stays as it is."""
    from db.schema import migrate, revision_of

    with explained():
        url = _database_url(data_dir)
        with _any_database(url) if may_create else _existing_database(url) as database:
            if not revision_of(database):
                migrate(database)
            yield database


def _database_url(data_dir: Path | None) -> str:
    """The one in `data_dir`, or else BEWLEY_DATABASE_URL, or else where `serve` keeps it."""
    from bewley.launcher import sqlite_url

    url = None if data_dir else os.environ.get("BEWLEY_DATABASE_URL")
    return url or sqlite_url(data_dir or usual_data_dir())


@contextmanager
def _existing_database(url: str) -> Iterator["Database"]:
    from db.database import Database, sqlite_file
    from db.schema import is_empty

    if (file := sqlite_file(url)) and not file.exists():
        raise typer.BadParameter(f"There is no {file}.")
    with closing(Database(url)) as database:
        if is_empty(database):
            raise typer.BadParameter(f"{file or database.engine.url} holds no data of Bewley's.")
        yield database


@contextmanager
def _any_database(url: str) -> Iterator["Database"]:
    """A public service needs its first key before its first start, so a new one is no error."""
    from db.database import Database, sqlite_file
    from db.schema import is_empty

    if file := sqlite_file(url):
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
    with closing(Database(url)) as database:
        if is_empty(database):
            typer.echo(
                f"Warning: there was no database at {file or database.engine.url}, so this starts "
                "a new one. If you meant one in use, check --data-dir or BEWLEY_DATABASE_URL.",
                err=True,
            )
        yield database
