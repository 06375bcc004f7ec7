"""Whether the service may run without keys: only where no other machine can reach it."""

import ipaddress

from db import keys
from db.database import Database


class WouldBeOpen(Exception):
    """The service would be reachable from other machines without any key."""


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def refuse_to_be_open(database: Database, host: str) -> None:
    with database.read() as session:
        if not is_loopback(host) and not keys.any_exist(session):
            raise WouldBeOpen(
                f"Other machines can reach {host}, and there is no key yet. Make one with "
                "`bewley keys create NAME --role organizer`, or listen on 127.0.0.1."
            )
