"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from api import openapi
from api.metrics import CountRequests, registry_for
from api.problems import answer_with_problems, documented
from api.proxies import KeepHttps
from api.routes import (
    competitions,
    datasets,
    downloads,
    equations,
    health,
    jobs,
    pages,
    presets,
    submissions,
    usage,
)
from api.service import Service
from worker.backend import Backend
from worker.settings import VERSION
from worker.sweeper import SWEEP_SECONDS, sweep

_DESCRIPTION = """\
Post a model or an experiment to `/v1/jobs`, wait for the job, and download its tables and figures.

Names ending in `_pct` are percentages, and every other rate is a fraction. States are coded 1 bad,
2 good; 1 unemployed, 2 employed. Transition matrices have today's state in the row.
"""


def create_app(backend: Backend, may_be_open: bool) -> FastAPI:
    service = Service(backend, may_be_open)
    app = FastAPI(
        title="Bewley",
        version=VERSION,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lambda _: _running(service),
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service, app.state.metrics = service, registry_for(backend)
    modules = jobs, downloads, presets, equations, datasets, submissions, competitions, usage
    for module in modules:
        app.include_router(module.router, responses=documented(401, 403, 422, 429, 503))
    app.include_router(health.router)
    pages.add_pages(app)
    app.add_middleware(CountRequests, registry=app.state.metrics)
    app.add_middleware(KeepHttps)
    answer_with_problems(app, pages.problem_page)
    app.openapi = partial(openapi.describe, app)  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _running(service: Service) -> AsyncIterator[None]:
    async def keep_sweeping() -> None:
        """Workers sweep too. This ends the jobs of a service that has none left."""
        while True:
            await run_in_threadpool(sweep, service.backend)
            await asyncio.sleep(SWEEP_SECONDS)

    chores = [asyncio.create_task(work) for work in (service.news.listen(), keep_sweeping())]
    try:
        yield
    finally:
        for chore in chores:
            chore.cancel()
        service.heavy.close()
        service.poller.close()
