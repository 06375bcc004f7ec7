"""Numbers as text. An undefined one is empty."""

import math
from typing import Any


def spelled(value: Any, digits: int = 5) -> str:
    """An R² keeps the digits that tell it from 1."""
    if isinstance(value, list):
        parts = (
            f"[{spelled(v, digits)}]" if isinstance(v, list) else spelled(v, digits) for v in value
        )
        return ", ".join(part or "-" for part in parts)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        digits = max(digits, 7) if 0.9999 < value < 1 else digits
        return "" if math.isnan(value) else f"{value + 0:.{digits}g}"
    return "" if value is None else str(value)


def quoted(value: float) -> str:
    """As a paper would print it: four digits, and five near 1, as for a slope or a bond's price."""
    is_exact = float(f"{value:.6g}") == value
    if math.isnan(value) or is_exact or abs(value) >= 1000:
        return spelled(float(value), 7)
    return f"{value:#.{5 if 0.9 < value < 1.05 else 4}g}"


def quoted_error(value: float) -> str:
    """An error's size matters, and its later digits do not."""
    return spelled(float(value), 2 if abs(value) < 10 else 7)
