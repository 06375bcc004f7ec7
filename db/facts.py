"""Values that belong to the installation."""

from sqlalchemy.orm import Session

from db.models import Fact


def secret(session: Session) -> str:
    return session.get_one(Fact, "secret").value
