"""How one cell or replication ended, as the columns that both kinds of experiment share."""

from collections.abc import Sequence

from compute.context import Context, Notice
from compute.errors import LONGEST_NOTE, ComputeError
from compute.results.result import Table


def outcome_columns(failure: ComputeError | None, warnings: Sequence[Notice]) -> dict[str, str]:
    warned = " ".join(f"{notice.code}: {notice.message}" for notice in warnings)
    return {
        "status": "succeeded" if failure is None else "failed",
        "error_code": failure.code if failure else "",
        "error": str(failure or "")[:LONGEST_NOTE],
        "warnings": warned[:LONGEST_NOTE],
    }


def report_failures(rows: Table, name: str, context: Context) -> tuple[int, int]:
    """Warn of the rows that failed or came with warnings, and count each."""
    counts = []
    for column, code, what in (
        ("error", "rows_failed", "failed"),
        ("warnings", "rows_with_warnings", "came with warnings"),
    ):
        texts = rows[column][rows[column] != ""]
        counts.append(len(texts))
        if len(texts):
            context.warn(
                code,
                f"{len(texts)} of the {len(rows)} rows of `{name}` {what}: see its column "
                f"`{column}`. The first says: {texts[0]}",
            )
    return counts[0], counts[1]
