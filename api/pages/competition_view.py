"""What a competition's page says of its economy."""

from typing import Any

import numpy as np

from compute.files.economy_shape import EconomyShape
from compute.files.tables.standard_layouts import submission_layouts
from compute.layout.inputs import calibration_table
from compute.layout.sheets import Cell, Sheet
from compute.layout.tables import sheet_of
from compute.layout.titles import economy_of
from compute.specs.model import Model
from compute.specs.submissions import needs_interest_rate


def economy_name(competition: dict[str, Any]) -> str:
    return economy_of(_as_job(competition))


def competition_view(competition: dict[str, Any], model: Model) -> dict[str, Any]:
    job = _as_job(competition)
    shape = EconomyShape.of(model)
    layouts = submission_layouts(shape)
    return {
        "economy": economy_name(competition),
        "calibration": sheet_of(job, "calibration", calibration_table(job)),
        "states": _states_sheet(shape),
        "shape": shape,
        "files": {name: layouts[name] for name in ("policy", "law") if name in layouts},
        "needs_rate": needs_interest_rate(model),
    }


def _as_job(competition: dict[str, Any]) -> dict[str, Any]:
    kind = "aggregate_risk" if competition["model"].get("shocks") else "stationary"
    return {"kind": kind, "spec": {"model": competition["model"]}, "result": {}}


def _states_sheet(shape: EconomyShape) -> Sheet:
    """What each code of each column of states stands for."""
    meanings = {
        "aggregate_state": [f"productivity {level:.6g}" for level in shape.productivity],
        "employment": ["unemployed", "employed"],
        "income_state": [f"skill {level:.6g}" for level in shape.income],
        "patience": [f"β = {level:.6g}" for level in shape.discount_factors],
    }
    columns = {name: meanings[name] for name in shape.state_counts}
    if shape.is_steady_state:
        # One column counts every combination, with the last running fastest.
        combinations = np.ndindex(*shape.state_counts.values())
        parts = (zip(columns.values(), codes, strict=True) for codes in combinations)
        columns = {"income_state": [", ".join(words[i] for words, i in one) for one in parts]}
    rows = [
        [Cell(name if code == 1 else ""), Cell(str(code)), Cell(meaning)]
        for name, words in columns.items()
        for code, meaning in enumerate(words, start=1)
    ]
    return Sheet("", list(map(Cell, ["Column", "Code", "State"])), rows, (True,) * 3)
