"""Commands that manage keys. They go straight to the database, so they need no key themselves."""

from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from bewley.cli.database import database_of_keys
from bewley.cli.serving import DataDir

app = typer.Typer(help="Create, list and revoke keys. Once one exists, every request needs one.")


@app.command()
def create(
    name: Annotated[
        str, typer.Argument(help="Who will hold it. Keys of one name own the same jobs.")
    ],
    role: Annotated[
        Literal["participant", "organizer"], typer.Option(help="Organizers see every job.")
    ] = "participant",
    data_dir: DataDir = None,
) -> None:
    """Print a new key. It is stored hashed, and cannot be shown again."""
    from db import keys

    if not name.strip() or not name.isprintable() or len(name) > 100:
        raise typer.BadParameter("A name is 1 to 100 printable characters.")
    with database_of_keys(data_dir, may_create=True) as database, database.write() as session:
        key = keys.create(session, name, role)
    typer.echo(key)


@app.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Print each key's id, role, date, state and holder."""
    from db import keys

    with database_of_keys(data_dir) as database, database.read() as session:
        for key in keys.every(session):
            day, state = (
                datetime.fromtimestamp(key.created_at, UTC).date(),
                "revoked" if key.revoked_at else "active",
            )
            typer.echo(f"{key.id}  {key.role:11}  {day}  {state:7}  {key.name}")


@app.command()
def revoke(
    name: Annotated[str, typer.Argument(help="A key's id, or a holder's name for all of theirs.")],
    data_dir: DataDir = None,
) -> None:
    """End a key at once. Its holder's jobs are kept."""
    from db import keys

    with database_of_keys(data_dir) as database, database.write() as session:
        count = keys.revoke(session, name)
    if not count:
        raise typer.BadParameter(f"No active key has the id or holder {name!r}.")
    typer.echo(f"Keys revoked: {count}")
