"""Bringing a database to this version's schema."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from db.database import Database

_MIGRATION_LOCK = 0x6265776C6579


class WrongSchema(Exception):
    """The database is not at this version's schema. The message says what to do."""


def migrate(database: Database) -> None:
    """Safe to run again, and from several machines at once."""
    with database.write() as session:
        if not database.is_sqlite:
            session.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        _revision(session.connection())
        config = _config()
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")


def check_schema(database: Database) -> None:
    with database.read() as session:
        found = _revision(session.connection())
    if found != ScriptDirectory.from_config(_config()).get_current_head():
        raise WrongSchema("The database is not at this version's schema. Run `bewley migrate`.")


def _revision(connection: sa.Connection) -> str | None:
    found = MigrationContext.configure(connection).get_current_revision()
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if found is not None and found not in known:
        raise WrongSchema("A newer version of Bewley wrote this database. Upgrade Bewley.")
    return found


def _config() -> Config:
    config = Config()
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config
