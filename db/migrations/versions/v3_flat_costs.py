"""Specs leave the jobs' rows, accounts keep running totals, and all stored JSON is strict."""

import sqlalchemy as sa
from alembic import op

from db.json_text import repaired

revision = "3"
down_revision = "2"

INTEGER = sa.BigInteger().with_variant(sa.Integer, "sqlite")

_JSON_COLUMNS = {
    ("jobs", "number"): ("spec", "progress", "warnings", "error", "result", "tables", "figures"),
    ("uploads", "id"): ("warnings", "tables"),
}


def upgrade() -> None:
    for (table, key), columns in _JSON_COLUMNS.items():
        for column in columns:
            _repair_json(table, key, column)
    _move_specs()
    _total_accounts()
    op.add_column("jobs", _count("replans"))
    op.add_column("jobs", sa.Column("catalog", sa.Text))
    op.add_column("jobs", sa.Column("catalog_version", sa.Text))
    op.add_column("tasks", sa.Column("version", sa.Text, nullable=False, server_default=""))
    op.add_column("tasks", sa.Column("renewed_at", sa.Double, nullable=False, server_default="0"))
    op.execute("UPDATE tasks SET lease_until = NULL")
    op.create_index("jobs_in_line", "jobs", ["status", "owner", "number", "in_background"])
    op.drop_index("jobs_by_board", "jobs")
    op.create_index("jobs_by_board", "jobs", ["board", "finished_at"])


def _count(name: str) -> sa.Column[int]:
    return sa.Column(name, INTEGER, nullable=False, server_default="0")


def _repair_json(table: str, key: str, column: str) -> None:
    """Earlier releases could store NaN and lone surrogates, and repaired them at every read."""
    connection = op.get_bind()
    rows = sa.table(table, sa.column(key), sa.column(column))
    text = sa.cast(rows.c[column], sa.Text)
    suspect = sa.or_(*(text.contains(part, escape="!") for part in ("NaN", "Infinity", "\\ud")))
    for found in connection.scalars(sa.select(rows.c[key]).where(suspect)).all():
        this_row = rows.c[key] == found
        stored = connection.execute(sa.select(text).where(this_row)).scalar_one()
        strict = sa.literal(repaired(stored), sa.Text)
        value = strict if connection.dialect.name == "sqlite" else sa.cast(strict, sa.JSON)
        connection.execute(sa.update(rows).where(this_row).values({column: value}))


def _move_specs() -> None:
    job = sa.ForeignKey("jobs.number", ondelete="CASCADE")
    op.create_table(
        "specs",
        sa.Column("job_number", INTEGER, job, primary_key=True, autoincrement=False),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.execute("INSERT INTO specs (job_number, text) SELECT number, CAST(spec AS TEXT) FROM jobs")
    op.execute("ALTER TABLE jobs DROP COLUMN spec")
    op.add_column("jobs", _count("spec_bytes"))
    op.execute(
        "UPDATE jobs SET spec_bytes = (SELECT length(text) FROM specs WHERE job_number = number)"
    )


def _total_accounts() -> None:
    op.add_column("accounts", _count("stored_bytes"))
    op.add_column("accounts", _count("jobs"))
    op.execute(
        "INSERT INTO accounts (owner, served_at, compute_seconds) SELECT DISTINCT owner, 0, 0 "
        "FROM uploads WHERE owner NOT IN (SELECT owner FROM accounts)"
    )
    op.execute(
        "UPDATE accounts SET "
        "jobs = (SELECT count(*) FROM jobs WHERE jobs.owner = accounts.owner), "
        "stored_bytes = (SELECT coalesce(sum(jobs.stored_bytes + reserved_bytes), 0) "
        "FROM jobs WHERE jobs.owner = accounts.owner) "
        "+ (SELECT coalesce(sum(uploads.stored_bytes), 0) "
        "FROM uploads WHERE uploads.owner = accounts.owner)"
    )
