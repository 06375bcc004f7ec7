"""What a crowded service holds: large specs, many stored jobs and a long line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from db import accounts
from db.database import Database, new_id
from db.models import FINAL, URGENT, Job, StoredSpec, Task

_BYTES_IN_A_ROW = 41
_BATCH = 2000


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
    with database.read() as session:
        row = session.execute(sa.select(Job.__table__).filter_by(id=job_id)).mappings().one()
        spec = session.get_one(StoredSpec, row["number"]).text
    fields = {name: row[name] for name in row if name not in ("number", "idempotency_key")}
    ids = [new_id() for _ in owners]
    for first in range(0, len(ids), _BATCH):
        batch = list(zip(ids[first : first + _BATCH], owners[first:], strict=False))
        with database.write(may_take_long=True) as session:
            added = session.execute(
                sa.insert(Job).returning(Job.id, Job.number, Job.owner),
                [{**fields, "id": copy, "owner": owner} for copy, owner in batch],
            ).all()
            specs = [{"job_number": job.number, "text": spec} for job in added]
            session.execute(sa.insert(StoredSpec), specs)
            if row["status"] == "queued":
                session.execute(sa.insert(Task), [_task_of(job, row["version"]) for job in added])
    with database.write() as session:
        for owner in set(owners):
            count = owners.count(owner)
            accounts.lock(session, owner)
            accounts.add_storage(session, owner, count * row["stored_bytes"], jobs=count)
    return ids


def _task_of(job: sa.Row[Any], version: str) -> dict[str, Any]:
    return {
        "job_id": job.id,
        "job_number": job.number,
        "owner": job.owner,
        "number": FINAL,
        "priority": URGENT,
        "status": "queued",
        "version": version,
    }
