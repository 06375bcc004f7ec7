"""Prometheus metrics. Those of jobs come from the database, so every API process agrees."""

import time
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from db import jobs
from worker.backend import Backend
from worker.broker import UNREACHABLE

_STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")


class _JobCollector(Collector):
    def __init__(self, backend: Backend) -> None:
        self.backend = backend

    def collect(self) -> Iterator[Metric]:
        with self.backend.database.read() as session:
            counts, waited = jobs.counts_by_status(session), jobs.oldest_wait(session)
        by_status = GaugeMetricFamily("bewley_jobs", "Stored jobs.", labels=["status"])
        for status in _STATUSES:
            by_status.add_metric([status], counts.get(status, 0))
        yield by_status
        yield GaugeMetricFamily("bewley_oldest_queued_seconds", "The longest wait in line.", waited)
        workers = 0
        with suppress(*UNREACHABLE):
            workers = len(self.backend.broker.live_workers())
        yield GaugeMetricFamily("bewley_workers", "Worker processes that are alive.", workers)


def registry_for(backend: Backend) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_JobCollector(backend))
    ProcessCollector(registry=registry)
    return registry


class CountRequests:
    """Middleware. Routes are labelled by their pattern, so users' text never becomes a label."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self.app = app
        self.count = Counter(
            "bewley_http_requests", "Requests.", ["route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "bewley_http_reply_seconds", "Time until a reply begins.", ["route"], registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = time.perf_counter()

        async def counting(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "other")
                self.count.labels(route, message["status"]).inc()
                self.seconds.labels(route).observe(time.perf_counter() - start)
            await send(message)

        await self.app(scope, receive, counting)
