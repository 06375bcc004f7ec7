"""Who is asking, and whether they may."""

from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from api.exposure import is_loopback
from api.problems import Problem, try_later
from api.proxies import was_forwarded
from api.service import Service
from db import keys
from db.keys import ANYONE, Viewer
from worker.broker import UNREACHABLE

KEY_COOKIE = "bewley_key"

_BEARER = HTTPBearer(auto_error=False)


class _Caller(HTTPBearer):
    """The scheme and its check as one dependency, since each adds a tenth to a poll."""

    async def __call__(self, request: Request) -> Any:  # type: ignore[override]
        service: Service = request.app.state.service
        viewer = await identify(request, service)
        if not viewer.is_organizer:
            await _limit_rate(service, viewer)
        return viewer


_CALLER = _Caller(scheme_name="HTTPBearer", description="Needed once the service has keys.")
TheViewer = Annotated[Viewer, Depends(_CALLER)]


async def identify(request: Request, service: Service) -> Viewer:
    """A request that waits asks again before each look, since its key may have been revoked."""
    bearer = await _BEARER(request)
    key = bearer.credentials if bearer else request.cookies.get(KEY_COOKIE)
    holder = await holder_of(service, key) if key else None
    is_open = (
        holder is None
        and service.may_be_open
        and not (await service.poller.rows(keys.ANY_KEY))[0][0]
    )
    # A browser sends cookies, and reaches loopback, on behalf of any site. It never adds a key.
    if is_open or bearer is None:
        refuse_cross_site_write(request)
    if is_open:
        _refuse_other_machines(request)
        return ANYONE
    if holder is None:
        detail = "That key is unknown or revoked." if key else "This service needs a key."
        advice = "Send one as `Authorization: Bearer KEY`."
        raise Problem(401, f"{detail} {advice}", {"WWW-Authenticate": "Bearer"})
    return holder


async def holder_of(service: Service, key: str) -> Viewer | None:
    for name, role in await service.poller.rows(keys.HOLDER, digest=keys.digest_of(key)):
        return Viewer(name, role == "organizer")
    return None


def refuse_cross_site_write(request: Request) -> None:
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    is_foreign = origin is not None and origin.partition("://")[2] != request.headers.get("host")
    if site not in ("same-origin", "none") if site else is_foreign:
        raise Problem(403, "A page of another site may not change anything here.")


def _refuse_other_machines(request: Request) -> None:
    if was_forwarded(request.headers):
        raise Problem(403, "Without keys, this service answers no proxy. See `bewley keys`.")
    # Another site's name can be made to resolve to loopback, and would then pass as our own.
    with suppress(ValueError):
        if is_loopback(urlsplit(f"//{request.headers.get('host', '')}").hostname or ""):
            return
    raise Problem(403, "Without keys, this service answers only to localhost. See `bewley keys`.")


async def _limit_rate(service: Service, holder: Viewer) -> None:
    most = service.backend.settings.quota_requests_per_minute
    # The count lives in the broker. While that is away, requests go through uncounted.
    with suppress(*UNREACHABLE):
        count, seconds = await service.request_counts.add(holder.name)
        if count > most:
            raise try_later(429, f"Your quota is {most:,} requests a minute.", seconds)
