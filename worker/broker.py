"""The broker: calls to work for Celery, news for waiting clients, and signs of life.

A call names no task. The worker that answers it takes whichever is next from the database, and
calls another if more are waiting. So the broker may be emptied at any moment.
"""

import logging
import os
import socket
from contextlib import suppress
from typing import Literal, cast
from urllib.parse import parse_qsl, urlencode

import redis
from celery import Celery
from kombu.exceptions import OperationalError
from redis.backoff import NoBackoff
from redis.retry import Retry

from db.line import Waiting

TASK_NAME = "bewley.take_work"
QUEUE = "bewley:calls"
MOST_CALLS = 8
"""Enough at once to set many idle workers going in a few rounds."""
NEWS_CHANNEL = "bewley:news"
News = Literal["moved", "may have ended"]
UNREACHABLE = (redis.RedisError, OperationalError, OSError)

_WORKERS, _SINGLE_JOB = "bewley:workers", "bewley:single-job-waits"
_DRAINING = "bewley:draining"
_SILENCE_SECONDS = 5
TIMEOUTS = {"socket_connect_timeout": 1, "socket_timeout": 3}

log = logging.getLogger(__name__)


def redis_url(broker_url: str) -> str:
    """Celery and redis-py spell a unix socket differently."""
    url = _verified(broker_url)
    return url.replace("redis+socket://", "unix://").replace("virtual_host=", "db=")


def _verified(url: str) -> str:
    """Unless it is told otherwise, Celery trusts any certificate."""
    if not url.startswith("rediss://"):
        return url
    address, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    demand = options["ssl_cert_reqs"] = (
        options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    )
    options.setdefault("ssl_check_hostname", str(demand != "none").lower())
    return f"{address}?{urlencode(options)}"


class Broker:
    def __init__(self, url: str) -> None:
        # Celery prefers these, which are meant for some other program, to what it is given.
        for name in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[name]
        self.redis = redis.Redis.from_url(redis_url(url), retry=Retry(NoBackoff(), 1), **TIMEOUTS)
        self.celery = Celery("bewley", broker=_verified(url), fixups=[])
        self.celery.conf.update(
            task_default_queue=QUEUE,
            task_ignore_result=True,
            # Acknowledging late is what keeps a busy process from reserving the next task.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options={
                # The sweeper calls again. With acknowledgements kept in Redis, one that
                # fails while Redis is away would leave its process waiting for good.
                "ack_emulation": False,
                **TIMEOUTS,
            },
        )

    def call_workers(self, waiting: Waiting) -> None:
        """Top the calls up to one for each waiting task. The sweeper makes up for any lost."""
        try:
            if waiting.has_single_job:
                self.redis.set(_SINGLE_JOB, 1, ex=2)
            for _ in range(waiting.tasks - self.redis.llen(QUEUE)):
                self.celery.send_task(TASK_NAME, retry=False)
        except UNREACHABLE as error:
            log.warning("The broker is unreachable: %s", error)

    def take_call_for_a_spare(self) -> bool:
        """True for one caller each time that a single job is seen to be waiting."""
        with suppress(*UNREACHABLE):
            return bool(self.redis.delete(_SINGLE_JOB))
        return False

    def announce(self, job_id: str, news: News) -> None:
        """Tell waiting clients to look at a job. They look now and then anyway."""
        with suppress(*UNREACHABLE):
            self.redis.publish(NEWS_CHANNEL, f"{job_id} {news}")

    def take_turn(self, name: str, seconds: float) -> bool:
        """True for one caller in each such span of time."""
        return bool(self.redis.set(f"bewley:turn:{name}", 1, nx=True, px=int(1000 * seconds)))

    def show_alive(self, process_name: str) -> None:
        self.redis.zadd(_WORKERS, {f"{socket.gethostname()}/{process_name}": self._now()})

    def live_workers(self) -> list[str]:
        """Each process, as host/name."""
        self.redis.zremrangebyscore(_WORKERS, 0, self._now() - _SILENCE_SECONDS)
        return [name.decode() for name in cast(list[bytes], self.redis.zrange(_WORKERS, 0, -1))]

    def show_draining(self, is_draining: bool) -> None:
        """For a worker's parent: whether its processes have stopped taking jobs."""
        name = f"{_DRAINING}:{socket.gethostname()}/{os.getpid()}"
        with suppress(*UNREACHABLE):
            if is_draining:
                # Long enough for the last signs of life to be forgotten first.
                self.redis.set(name, 1, ex=3 * _SILENCE_SECONDS)
            else:
                self.redis.delete(name)

    def count_draining(self, live: list[str]) -> int:
        """Among these `live_workers`, each of which is named for its parent."""
        parents = [f"{_DRAINING}:{name.rpartition('-')[0]}" for name in live]
        return self.redis.exists(*parents) if parents else 0

    def has_worker_here(self) -> bool:
        with suppress(*UNREACHABLE):
            return any(name.startswith(f"{socket.gethostname()}/") for name in self.live_workers())
        return False

    def _now(self) -> float:
        seconds, microseconds = self.redis.time()
        return seconds + microseconds / 1e6
