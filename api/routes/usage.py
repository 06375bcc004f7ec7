"""Who has used how much of the service."""

from dataclasses import asdict

from fastapi import APIRouter, Query

from api.access import TheViewer
from api.service import TheService
from compute.summaries.base import Summary
from db import accounts
from db.keys import Viewer
from worker.backend import Backend
from worker.settings import MEGABYTE

router = APIRouter(prefix="/v1/usage", tags=["Operations"])

OWNER = Query(pattern=r"^[^\x00-\x1f]*$", description="Only the jobs of this name.")


class OwnerUsage(Summary):
    """What one person has used."""

    owner: str | None
    """The name on their keys. Null for what was made without one, such as shared baselines."""
    stored_bytes: int
    """Their jobs and datasets, as counted toward the storage quota."""
    compute_seconds: float
    """Time spent on all their jobs so far, with those that were cancelled or deleted."""
    jobs: int
    """Their stored jobs."""
    queued: int
    """How many of those wait."""
    running: int
    """How many of those run."""
    datasets: int
    """Their stored datasets."""


class Usage(Summary):
    """Storage and computing time, by person."""

    items: list[OwnerUsage]
    """From the most computing time to the least."""
    quota_bytes: int
    """What each participant may store."""


def usage_document(backend: Backend, viewer: Viewer) -> Usage:
    with backend.database.read() as session:
        found = accounts.usage(session, viewer)
    items = [OwnerUsage(owner=owner or None, **asdict(used)) for owner, used in found.items()]
    items.sort(key=lambda item: (-item.compute_seconds, item.owner or ""))
    quota = backend.settings.quota_storage_megabytes * MEGABYTE
    return Usage(items=items, quota_bytes=int(quota))


@router.get("")
def get_usage(service: TheService, viewer: TheViewer) -> Usage:
    """Your own storage and computing time, or everyone's for an organizer."""
    return usage_document(service.backend, viewer)
