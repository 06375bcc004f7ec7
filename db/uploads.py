"""Datasets, and the files of submissions."""

from collections.abc import Mapping

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db import accounts, cache, tables
from db.database import now
from db.keys import Viewer
from db.models import Upload


def add(session: Session, upload: Upload, data: Mapping[str, bytes]) -> None:
    upload.created_at = now(session)
    accounts.lock(session, upload.owner)
    accounts.add_storage(session, upload.owner, upload.stored_bytes or 0)
    session.add(upload)
    tables.put(session, upload.id, data)


def find(session: Session, viewer: Viewer, upload_id: str) -> Upload | None:
    return session.scalar(sa.select(Upload).where(Upload.id == upload_id, viewer.sees(Upload)))


def dataset(session: Session, viewer: Viewer, dataset_id: str) -> Upload | None:
    upload = find(session, viewer, dataset_id)
    return upload if upload and upload.job_id is None else None


def datasets(session: Session, viewer: Viewer) -> list[Upload]:
    query = sa.select(Upload).where(Upload.job_id.is_(None), viewer.sees(Upload))
    return list(session.scalars(query.order_by(Upload.created_at.desc())))


def lock(session: Session, upload_id: str) -> None:
    session.execute(sa.select(Upload.id).where(Upload.id == upload_id).with_for_update())


def delete(session: Session, which: sa.ColumnElement[bool]) -> None:
    gone = sa.delete(Upload).where(which)
    gone_facts = gone.returning(Upload.id, Upload.owner, Upload.stored_bytes, Upload.job_id)
    for upload_id, owner, size, job_id in session.execute(gone_facts).all():
        accounts.add_storage(session, owner, -size)
        tables.drop(session, upload_id)
        if job_id is None:
            cache.forget(session, upload_id)
