"""What keeps programs that were written for an earlier release working."""

from collections.abc import Iterator
from typing import Any


class TwoLaws(dict[str, Any]):
    """A `law_of_motion` that lists `bad` and `good` alone, and gives `states` when asked for it.

    The example of release 0.1.0 loops over it and takes each value for one state's law.
    `json.dumps` loses the hidden key, so hide no other.
    """

    def __iter__(self) -> Iterator[str]:
        return (name for name in super().__iter__() if name != "states")

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __reduce__(self) -> tuple[Any, ...]:
        return TwoLaws, (list(super().items()),)

    def keys(self) -> Any:
        return self._listed().keys()

    def values(self) -> Any:
        return self._listed().values()

    def items(self) -> Any:
        return self._listed().items()

    def _listed(self) -> dict[str, Any]:
        return {name: self[name] for name in self}


def as_released(result: dict[str, Any]) -> dict[str, Any]:
    law = result.get("law_of_motion")
    if isinstance(law, dict) and law.get("bad"):
        return {**result, "law_of_motion": TwoLaws(law)}
    return result
