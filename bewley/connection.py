"""HTTP to the service, with retries where they are safe."""

import time
from typing import Any

import httpx

from bewley.errors import Refused, Unreachable

_WORTH_RETRYING = (429, 502, 503, 504)

# A service that has never answered is more likely a wrong address than a restart.
_PATIENCE_AT_FIRST = 2


class Connection:
    def __init__(self, url: str, key: str | None, patience: float) -> None:
        self.url, self.patience = (url if "://" in url else f"http://{url}").rstrip("/"), patience
        self.http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {key.strip()}"} if key else {},
            timeout=httpx.Timeout(120, connect=5),
            # A proxy for the outside world cannot reach this machine's own service.
            trust_env=httpx.URL(self.url).host not in ("127.0.0.1", "localhost", "::1"),
        )
        self._has_answered = False

    def request(
        self, method: str, path: str, repeatable: bool = True, **options: Any
    ) -> httpx.Response:
        """`repeatable` says that the request does no harm if the service gets it twice."""
        start, pause = time.monotonic(), 0.1
        while True:
            try:
                response = self.http.request(method, path, **options)
            except httpx.TransportError as error:
                failure: Exception = Unreachable(f"No answer from {self.url}: {error}")
                may_retry = repeatable or isinstance(error, httpx.ConnectError)
            else:
                self._has_answered = True
                if response.is_success:
                    return response
                failure = _refusal(response)
                may_retry = response.status_code in (_WORTH_RETRYING if repeatable else (429,))
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = int(asked)
            patience = (
                self.patience if self._has_answered else min(self.patience, _PATIENCE_AT_FIRST)
            )
            if not may_retry or time.monotonic() - start + pause > patience:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause, 2)


def _refusal(response: httpx.Response) -> Refused:
    try:
        problem = response.json()
        return Refused(response.status_code, problem["detail"], problem.get("errors", []))
    except (ValueError, KeyError, TypeError):
        return Refused(response.status_code, f"{response.url} answered {response.status_code}.", [])
