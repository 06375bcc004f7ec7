"""Keys, and who a key makes its holder."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db.database import now
from db.models import NOBODY, Job, Key, Upload

Role = Literal["participant", "organizer"]

# Every request runs one of these, so they are built once.
HOLDER = sa.select(Key.name, Key.role).where(
    Key.digest == sa.bindparam("digest", None, sa.Text), Key.revoked_at.is_(None)
)
ANY_KEY = sa.select(sa.exists().select_from(Key))
"""Revoked keys count, so that revoking the last one does not open the service."""


@dataclass(frozen=True)
class Viewer:
    name: str
    is_organizer: bool

    def owns(self, model: type[Job | Upload]) -> sa.ColumnElement[bool]:
        """The rows that this viewer may change."""
        return sa.true() if self.is_organizer else model.owner == self.name

    def sees(self, model: type[Job | Upload]) -> sa.ColumnElement[bool]:
        return self.owns(model) | model.is_public

    def is_owner(self, owner: str) -> bool:
        """As `owns`, for a row that has been read."""
        return self.is_organizer or owner == self.name


ANYONE = Viewer(NOBODY, is_organizer=True)
"""Whoever uses a service that has no keys."""


def create(session: Session, name: str, role: Role) -> str:
    """The new key. Only its hash is kept, and 256 random bits need no slower one."""
    key = f"bwl_{secrets.token_urlsafe(32)}"
    identifier = secrets.token_hex(4)
    session.add(
        Key(id=identifier, digest=digest_of(key), name=name, role=role, created_at=now(session))
    )
    return key


def viewer_named(session: Session, name: str) -> Viewer:
    """With the rights of the best key that this name still has."""
    active = sa.select(Key.role).where(Key.name == name, Key.revoked_at.is_(None))
    return ANYONE if name == NOBODY else Viewer(name, "organizer" in set(session.scalars(active)))


def rights_of(session: Session, job: Job) -> Viewer:
    """Those of the key that posted the job, as far as its owner still has them."""
    if job.owner == NOBODY or job.by_organizer:
        return viewer_named(session, job.owner)
    return Viewer(job.owner, is_organizer=False)


def any_exist(session: Session) -> bool:
    return bool(session.connection().scalar(ANY_KEY))


def every(session: Session) -> list[Key]:
    return list(session.scalars(sa.select(Key).order_by(Key.created_at)))


def revoke(session: Session, name_or_id: str) -> int:
    named = (Key.name == name_or_id) | (Key.id == name_or_id)
    revoking = sa.update(Key).where(named, Key.revoked_at.is_(None)).values(revoked_at=now(session))
    return len(session.scalars(revoking.returning(Key.id)).all())


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
