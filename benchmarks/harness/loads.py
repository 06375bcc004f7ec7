"""What a crowded service holds: large specs, many stored jobs and a long line."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from db import accounts
from db.database import Database, new_id
from db.models import Job, StoredSpec, Task

_BYTES_IN_A_ROW = 41
_NOT_COPIED = ("id", "owner", "number", "idempotency_key")


def simulation_with_policy(size: int, periods: int = 200) -> dict[str, Any]:
    """A legal spec of about `size` bytes, in which households save toward 35 units of capital."""
    capital = np.tile(np.linspace(0, 200, size // (2 * _BYTES_IN_A_ROW)), 2)
    employment = np.repeat([1, 2], len(capital) // 2)
    savings = 0.95 * capital + np.where(employment == 2, 1.9, 0)
    policy = {"employment": employment, "capital": capital, "next_capital": savings}
    return {
        "kind": "simulation",
        "policy": {name: column.tolist() for name, column in policy.items()},
        "simulators": ["inverse_cdf", "lottery"],
        "simulation": {"periods": periods},
    }


def store_copies(database: Database, job_id: str, owners: Sequence[str]) -> list[str]:
    """The ids of copies of a single job, one for each of `owners`, without its tables."""
    ids = [new_id() for _ in owners]
    copies = sa.Table(
        "copies",
        sa.MetaData(),
        sa.Column("id", sa.Text),
        sa.Column("owner", sa.Text),
        prefixes=["TEMPORARY"],
    )
    with database.write(may_take_long=True) as session:
        original = session.scalars(sa.select(Job).filter_by(id=job_id)).one()
        is_new = Job.number > session.scalar(sa.select(sa.func.max(Job.number)))

        copies.create(session.connection())
        rows = [{"id": one, "owner": owner} for one, owner in zip(ids, owners, strict=True)]
        session.execute(sa.insert(copies), rows)
        kept = [c for c in Job.__table__.c if c.name not in _NOT_COPIED]
        jobs = sa.select(*copies.c, *kept).join_from(copies, Job, Job.id == job_id)
        session.execute(sa.insert(Job).from_select(list(jobs.selected_columns.keys()), jobs))
        copies.drop(session.connection())
        specs = sa.select(Job.number, sa.literal(original.stored_spec.text)).where(is_new)
        session.execute(sa.insert(StoredSpec).from_select(["job_number", "text"], specs))
        same = [Task.number, Task.priority, Task.status, Task.version]
        tasks = sa.select(Job.id, Job.number, Job.owner, *same).where(is_new)
        names = ["job_id", "job_number", "owner", *(column.key for column in same)]
        tasks = tasks.join_from(Job, Task, Task.job_id == job_id)
        session.execute(sa.insert(Task).from_select(names, tasks))
        for owner, count in Counter(owners).items():
            accounts.lock(session, owner)
            accounts.add_storage(session, owner, count * original.stored_bytes, jobs=count)
    return ids
