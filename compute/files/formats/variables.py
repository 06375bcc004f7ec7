"""What the formats of named arrays are read into."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Variables = Mapping[str, "NDArray[Any] | Variables"]
"""Arrays by name. A struct is a further level of them."""
