"""Jobs as they are shown, with their JSON left as the text that was stored."""

from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db import jobs
from db.keys import Viewer
from db.models import Job, StoredSpec
from db.sizes import SMALL_BYTES


class JobRow(NamedTuple):
    number: int
    id: str
    owner: str
    is_public: bool
    in_background: bool
    kind: str
    label: str | None
    status: str
    attempts: int
    created_at: float
    started_at: float | None
    finished_at: float | None
    compute_seconds: float | None
    version: str
    catalog: str | None
    catalog_version: str | None
    progress: str | None
    warnings: str
    error: str | None
    result: str | None
    spec: str | None
    """None if it is large, and has to be read apart."""


_COLUMNS = [Job.__table__.c[name] for name in JobRow._fields[:-1]]
_ROWS = sa.select(
    *(sa.cast(c, sa.Text) if isinstance(c.type, sa.JSON) else c for c in _COLUMNS), StoredSpec.text
).outerjoin(StoredSpec, (StoredSpec.job_number == Job.number) & (Job.spec_bytes <= SMALL_BYTES))

BY_ID = _ROWS.where(Job.id == sa.bindparam("id", None, sa.Text))


def by_id(session: Session, job_id: str) -> JobRow | None:
    found = session.connection().execute(BY_ID, {"id": job_id}).first()
    return JobRow._make(found) if found else None


def newest(
    session: Session,
    viewer: Viewer,
    filters: Mapping[str, str | None],
    before: int | None,
    limit: int,
) -> list[JobRow]:
    query = _ROWS.where(*jobs.matching(viewer, filters, before)).order_by(Job.number.desc())
    return [JobRow._make(row) for row in session.connection().execute(query.limit(limit))]


def store_catalogs(session: Session, catalogs: Mapping[int, str], version: str) -> None:
    for number, catalog in sorted(catalogs.items()):
        this_job = sa.update(Job).where(Job.number == number)
        session.connection().execute(this_job.values(catalog=catalog, catalog_version=version))
