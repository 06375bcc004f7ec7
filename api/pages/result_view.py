"""What the result page and the report both show of a finished job."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from api.pages.rendering import STATIC, Section, render, sections_of, spelled
from compute.results import Table, Tables
from compute.summaries.base import numbers_in

_SHOWN_ROWS, _SHOWN_COLUMNS = 300, 15

# The measures that the verdict shows, wherever a result has them.
_ACCURACY = {
    "scores.euler_error_mean_pct": "Mean dynamic Euler error on the hidden path",
    "scores.law_error_max_pct": "Largest error of the law on the hidden path",
    "gaps_to_reference.aggregate_capital.mean_pct": "Mean distance of K from the reference",
    "accuracy.random.max_error_pct": "Largest error of the law of motion",
    "accuracy.random.mean_error_pct": "Mean error of the law of motion",
    "euler_errors.dynamic_consumption.mean_error_pct": "Mean dynamic Euler error",
    "numerics.residual": "Last residual of the iteration",
    "differences.0.aggregate_capital.max_pct": "Largest gap in K between the first two simulators",
    "diagnostics.euler_error_mean_pct": "Mean Euler error",
    "diagnostics.asset_residual": "Residual of the asset market",
    "diagnostics.goods_residual": "Residual of the goods market",
    "grid_error.interest_rate": "Grid error in the interest rate",
    "before.diagnostics.euler_error_mean_pct": "Mean Euler error before",
    "after.diagnostics.euler_error_mean_pct": "Mean Euler error after",
    "after.diagnostics.asset_residual": "Residual of the asset market after",
    "diagnostics.end_gap": "Distance from the end state in the last period",
    "solved": "Replications solved",
    "succeeded": "Cells solved",
    "failed": "Not solved",
    "grid_error.consumption_equivalent_pct": "Grid error in the consumption equivalent",
}


@dataclass(frozen=True)
class ResultView:
    concerns: list[dict[str, str]]
    """Warnings and findings."""
    accuracy: list[tuple[str, str]]
    """The kind's measures of accuracy, each as its value and its name."""
    sections: dict[str, list[Section]]
    """By the result's top-level field. Plain numbers are under the empty name."""
    short_tables: dict[str, Table]


def result_view(job: Mapping[str, Any], tables: Tables) -> ResultView:
    result = dict(job["result"])
    concerns = [*job["warnings"], *result.pop("findings", ())]
    numbers = numbers_in(result)
    accuracy = [
        (
            spelled(numbers[path], 3 if abs(numbers[path]) < 100 else 9)
            + "%" * path.endswith("_pct"),
            name,
        )
        for path, name in _ACCURACY.items()
        if path in numbers
    ]
    if "before" in result:
        result["steady_states"] = {name: result.pop(name) for name in ("before", "after")}
    sections: dict[str, list[Section]] = {}
    for section in sections_of(result):
        sections.setdefault(section.title.partition(".")[0], []).append(section)
    short = {
        name: tables[name]
        for name, about in job["tables"].items()
        if 0 < about["rows"] <= _SHOWN_ROWS and len(about["columns"]) <= _SHOWN_COLUMNS
        if not name.startswith("rule_")
    }
    return ResultView(concerns, accuracy, sections, short)


def write_report(job: Mapping[str, Any], tables: Tables, svgs: Mapping[str, bytes]) -> bytes:
    """One file that needs no other, to send to a coauthor."""
    images = {
        n: f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" for n, svg in svgs.items()
    }
    style = (STATIC / "style.css").read_text(encoding="utf-8")
    view = result_view(job, tables)
    return render("report.html", job=job, view=view, images=images, style=style).encode()
