"""The broker: task ids for Celery, news for waiting clients, and signs of life.

Nothing here is the only copy of anything. The broker may be emptied at any moment.
"""

import logging
import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal, cast

import redis
from celery import Celery
from kombu.exceptions import OperationalError
from redis.backoff import NoBackoff
from redis.retry import Retry

from db.jobs import QUEUES
from db.models import Task

TASK_NAME = "bewley.run_task"
NEWS_CHANNEL = "bewley:news"
News = Literal["moved", "may have ended"]
UNREACHABLE = (redis.RedisError, OperationalError, OSError)

_WORKERS, _NOT_EMPTIED = "bewley:workers", "bewley:not-emptied"
_SILENCE_SECONDS = 5
_TIMEOUTS = {"socket_connect_timeout": 1, "socket_timeout": 3}

log = logging.getLogger(__name__)


def redis_url(broker_url: str) -> str:
    """Celery and redis-py spell a unix socket differently."""
    return broker_url.replace("redis+socket://", "unix://").replace("virtual_host=", "db=")


class Broker:
    def __init__(self, url: str) -> None:
        self.redis = redis.Redis.from_url(redis_url(url), retry=Retry(NoBackoff(), 1), **_TIMEOUTS)
        self.celery = Celery("bewley", broker=url, fixups=[])
        self.celery.conf.update(
            task_default_queue=QUEUES[0],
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
                "queue_order_strategy": "priority",
                # The sweeper does the redelivering. With acknowledgements kept in Redis, one that
                # fails while Redis is away would leave its process waiting for good.
                "ack_emulation": False,
                **_TIMEOUTS,
            },
        )

    def publish(self, tasks: Iterable[Task]) -> bool:
        """False if the broker is away. The sweeper then publishes them once it is back."""
        try:
            self.redis.ping()
            for task in tasks:
                self.celery.send_task(TASK_NAME, (task.job_id, task.number), queue=task.queue)
        except UNREACHABLE as error:
            log.warning("The broker is unreachable: %s", error)
            return False
        return True

    def announce(self, job_id: str, news: News) -> None:
        """Tell waiting clients to look at a job. They look now and then anyway."""
        with suppress(*UNREACHABLE):
            self.redis.publish(NEWS_CHANNEL, f"{job_id} {news}")

    def was_emptied(self) -> bool:
        """True for the first caller after the broker has lost its contents."""
        return bool(self.redis.set(_NOT_EMPTIED, 1, nx=True))

    def is_empty(self, queue: str) -> bool:
        return not self.redis.llen(queue)

    def take_turn(self, name: str, seconds: float) -> bool:
        """True for one caller in each such span of time."""
        return bool(self.redis.set(f"bewley:turn:{name}", 1, nx=True, px=int(1000 * seconds)))

    def show_alive(self, process_name: str) -> None:
        self.redis.zadd(_WORKERS, {f"{socket.gethostname()}/{process_name}": self._now()})

    def live_workers(self) -> list[str]:
        """Each process, as host/name."""
        self.redis.zremrangebyscore(_WORKERS, 0, self._now() - _SILENCE_SECONDS)
        return [name.decode() for name in cast(list[bytes], self.redis.zrange(_WORKERS, 0, -1))]

    def has_worker_here(self) -> bool:
        with suppress(*UNREACHABLE):
            return any(name.startswith(f"{socket.gethostname()}/") for name in self.live_workers())
        return False

    def count_request(self, name: str) -> tuple[int, int]:
        """This holder's requests in the current minute, and the seconds until the next."""
        minute, second = divmod(int(time.time()), 60)
        counter = f"bewley:requests:{minute}:{name}"
        pipeline = self.redis.pipeline()
        pipeline.incr(counter)
        pipeline.expire(counter, 120)
        return pipeline.execute()[0], 60 - second

    def _now(self) -> float:
        seconds, microseconds = self.redis.time()
        return seconds + microseconds / 1e6
