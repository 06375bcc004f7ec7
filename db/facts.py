"""Values that belong to the installation."""

from sqlalchemy.orm import Session

from db.database import now
from db.models import Fact


def secret(session: Session) -> str:
    return session.get_one(Fact, "secret").value


def take_turn(session: Session, name: str, seconds: float) -> bool:
    """Whether the caller may do the named thing, which nobody else then may for a while.

    Of two who ask at the very same time on PostgreSQL, one gets an IntegrityError.
    """
    fact, moment = session.get(Fact, name, with_for_update=True), now(session)
    if fact is not None and float(fact.value) > moment:
        return False
    session.merge(Fact(name=name, value=str(moment + seconds)))
    return True


def end_turn(session: Session, name: str) -> None:
    if (fact := session.get(Fact, name)) is not None:
        session.delete(fact)
