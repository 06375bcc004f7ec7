"""Jobs, their tasks and tables, uploads, keys, and the installation's secret."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

INTEGER = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def upgrade() -> None:
    op.create_table(
        "jobs",
        _required("number", INTEGER, primary_key=True),
        _required("id", sa.Text, unique=True),
        _required("owner", sa.Text),
        _required("is_public", sa.Boolean),
        sa.Column("board", sa.Text),
        _required("kind", sa.Text),
        sa.Column("label", sa.Text),
        _required("status", sa.Text),
        _required("in_background", sa.Boolean),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("request_digest", sa.Text),
        _required("attempts", INTEGER),
        _required("created_at", sa.Double),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("compute_seconds", sa.Double),
        _required("stored_bytes", INTEGER),
        _required("version", sa.Text),
        _required("spec", sa.JSON),
        sa.Column("progress", sa.JSON),
        _required("warnings", sa.JSON),
        sa.Column("error", sa.JSON),
        sa.Column("result", sa.JSON),
        _required("tables", sa.JSON),
        _required("figures", sa.JSON),
        sa.UniqueConstraint("owner", "idempotency_key", name="jobs_idempotency"),
        sqlite_autoincrement=True,
    )
    for column in ("status", "kind", "label", "owner"):
        op.create_index(f"jobs_by_{column}", "jobs", [column, "number"])
    op.create_index("jobs_by_board", "jobs", ["board"])
    op.create_table(
        "tasks",
        sa.Column(
            "job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
        ),
        _required("number", INTEGER, primary_key=True),
        _required("queue", sa.Text),
        _required("status", sa.Text),
        _required("size", INTEGER),
        _required("attempts", INTEGER),
        _required("published_at", sa.Double),
        sa.Column("lease_until", sa.Double),
        sa.Column("seconds", sa.Double),
        sa.Column("warnings", sa.JSON),
        sa.Column("output", sa.LargeBinary),
    )
    op.create_index("tasks_by_status", "tasks", ["status"])
    op.create_table(
        "uploads",
        _required("id", sa.Text, primary_key=True),
        _required("owner", sa.Text, index=True),
        sa.Column("job_id", sa.Text, index=True),
        _required("is_public", sa.Boolean),
        sa.Column("name", sa.Text),
        _required("created_at", sa.Double),
        _required("stored_bytes", INTEGER),
        _required("warnings", sa.JSON),
        _required("tables", sa.JSON),
    )
    op.create_table(
        "tables",
        _required("holder", sa.Text, primary_key=True),
        _required("name", sa.Text, primary_key=True),
        _required("data", sa.LargeBinary),
    )
    op.create_table(
        "keys",
        _required("id", sa.Text, primary_key=True),
        _required("digest", sa.Text, unique=True),
        _required("name", sa.Text),
        _required("role", sa.Text),
        _required("created_at", sa.Double),
        sa.Column("revoked_at", sa.Double),
    )
    facts = op.create_table(
        "facts", _required("name", sa.Text, primary_key=True), _required("value", sa.Text)
    )
    op.bulk_insert(facts, [{"name": "secret", "value": secrets.token_hex(16)}])
