"""Each participant's requests in the current minute, kept in the broker for all API processes.

Asking the broker costs as much as the rest of a poll, so a process draws a hundredth of the quota
at a time. What one process has drawn and not used is lost to the others for that minute.
"""

import time
from collections import defaultdict, deque

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from worker.broker import TIMEOUTS, redis_url

_CONNECTIONS = 8


class RequestCounts:
    def __init__(self, broker_url: str, quota: int) -> None:
        pool = redis.asyncio.BlockingConnectionPool.from_url(
            redis_url(broker_url),
            max_connections=_CONNECTIONS,
            timeout=TIMEOUTS["socket_timeout"],
            retry=Retry(NoBackoff(), 1),
            **TIMEOUTS,
        )
        self._redis = redis.asyncio.Redis.from_pool(pool)
        self._batch = max(quota // 100, 1)
        self._minute = 0
        self._drawn: dict[str, deque[int]] = defaultdict(deque)

    async def add(self, name: str) -> tuple[int, int]:
        """This request's number among its sender's, and the seconds until the next minute."""
        minute, second = divmod(int(time.time()), 60)
        if minute != self._minute:
            self._minute = minute
            self._drawn = defaultdict(deque)
        if not (drawn := self._drawn[name]):
            counter = f"bewley:requests:{minute}:{name}"
            if (last := await self._redis.incr(counter, self._batch)) == self._batch:
                await self._redis.expire(counter, 120)
            drawn.extend(range(last - self._batch + 1, last + 1))
        return drawn.popleft(), 60 - second
