"""The named calibrations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from compute.specs.overrides import override


@dataclass(frozen=True)
class Preset:
    description: str
    values: Mapping[str, Any]


_MODEL_B: dict[str, Any] = {
    "preferences": {"discount_factor": 0.99, "risk_aversion": 1},
    "market": {"type": "production", "capital_share": 0.36, "depreciation": 0.025},
    "labor": {"hours": 1 / 0.9},
    "government": {"replacement_rate": 0.15},
    "shocks": {
        "productivity": {"bad": 0.99, "good": 1.01},
        "state_duration": {"bad": 8, "good": 8},
        "unemployment_rate": {"bad": 0.1, "good": 0.04},
        "unemployment_duration": {"bad": 2.5, "good": 1.5},
    },
}

# docs/aggregate-risk.md gives the source of these values, and where this economy departs from it.
_RECESSION_SHARE = 0.1648
_RECESSION_QUARTERS = 22
_WORKING_QUARTERS = 160
_KRUEGER_MITMAN_PERRI: dict[str, Any] = {
    "preferences": {"discount_factor": 0.9864, "risk_aversion": 1},
    "patience": {
        "offsets": [-0.0053, 0, 0.0053],
        "transition": [
            [
                (1 / 3 + (_WORKING_QUARTERS - 1) * (old == new)) / _WORKING_QUARTERS
                for new in range(3)
            ]
            for old in range(3)
        ],
    },
    "income": {
        "type": "ar1",
        "method": "rouwenhorst",
        "persistence": 0.9695 ** (1 / 4),
        "unconditional_sd": (0.0384 / (1 - 0.9695**2)) ** (1 / 2),
    },
    "market": _MODEL_B["market"],
    "government": {"replacement_rate": 0.5},
    "shocks": {
        "productivity": {"bad": 0.9676, "good": 1.0064},
        "state_duration": {
            "bad": _RECESSION_QUARTERS,
            "good": _RECESSION_QUARTERS * (1 / _RECESSION_SHARE - 1),
        },
        "unemployment_rate": {"bad": 0.0838, "good": 0.0533},
        "unemployment_duration": {"bad": 1 / (1 - 0.3378), "good": 1 / (1 - 0.1890)},
        "switch_factor": {"bad": 0.3382 / 0.3378, "good": 0.2220 / 0.1890},
    },
}


def _without_benefits(**changes: Any) -> dict[str, Any]:
    return override(_MODEL_B, {"government": {"replacement_rate": 0}, **changes})


PRESETS = {
    "model-b": Preset(
        "Model B of Den Haan, Judd and Juillard (2007): Krusell-Smith with unemployment benefits.",
        _MODEL_B,
    ),
    "krusell-smith-1998": Preset(
        "The benchmark economy of Krusell and Smith (1998), with no income when unemployed.",
        _without_benefits(labor={"hours": 0.3271}),
    ),
    "krusell-smith-unit-hours": Preset(
        "The 1998 economy with one unit of labor for each employed household, as often taught.",
        _without_benefits(labor={"hours": 1}),
    ),
    "krusell-smith-home-income": Preset(
        "The calibration in Fernández-Villaverde's lectures: the unemployed supply a quarter.",
        _without_benefits(labor={"hours": 1, "unemployed_hours": 0.25}),
    ),
    "krusell-smith-stochastic-beta": Preset(
        "The 1998 economy with three degrees of patience, which spreads wealth as in US data.",
        _without_benefits(
            preferences={"discount_factor": 0.9894},
            patience={
                "offsets": [-0.0036, 0, 0.0036],
                "transition": [[0.995, 0.005, 0], [0.000625, 0.99875, 0.000625], [0, 0.005, 0.995]],
            },
            labor={"hours": 0.3271, "home_income": 0.07},
            borrowing_limit=2.4,
        ),
    ),
    "krueger-mitman-perri": Preset(
        "After Krueger, Mitman and Perri (2016): earnings risk, unemployment and three degrees of "
        "patience, with rare and severe recessions.",
        _KRUEGER_MITMAN_PERRI,
    ),
    "aiyagari": Preset(
        "Aiyagari (1994): annual income risk on a seven-state Tauchen chain, and no borrowing.",
        {
            "preferences": {"discount_factor": 0.96, "risk_aversion": 3},
            "income": {"type": "ar1", "persistence": 0.9, "unconditional_sd": 0.4},
            "market": {"type": "production", "capital_share": 0.36, "depreciation": 0.08},
        },
    ),
    "life-cycle": Preset(
        "Overlapping generations: 45 years of work and up to 15 of a pay-as-you-go pension.",
        {
            "preferences": {"discount_factor": 0.98, "risk_aversion": 2},
            "income": {
                "type": "ar1",
                "persistence": 0.96,
                "unconditional_sd": 0.6,
                "states": 5,
                "method": "rouwenhorst",
            },
            "life_cycle": {
                "efficiency": [math.exp(0.06 * t - 0.001 * t**2) for t in range(45)],
                "survival": [1 - 0.0005 * math.exp(0.08 * t) for t in range(59)],
                "population_growth": 0.01,
            },
            "market": {"type": "production", "capital_share": 0.36, "depreciation": 0.06},
            "government": {"pension_rate": 0.4},
        },
    ),
    "huggett": Preset(
        "Huggett (1993): an endowment economy with bonds in zero net supply, six periods a year.",
        {
            "preferences": {"discount_factor": 0.99322, "risk_aversion": 1.5},
            "income": {
                "type": "markov",
                "levels": [0.1, 1],
                "transition": [[0.5, 0.5], [0.075, 0.925]],
            },
            "borrowing_limit": 2,
            "market": {"type": "bond"},
        },
    ),
    "aiyagari-mcgrattan": Preset(
        "After Aiyagari and McGrattan (1998): hours, a labor tax and debt, with growth taken out.",
        {
            "preferences": {"discount_factor": 0.988, "risk_aversion": 1.5},
            "income": {"type": "ar1", "persistence": 0.6, "unconditional_sd": 0.3},
            "labor_supply": {"type": "cobb_douglas", "consumption_share": 0.328},
            "market": {"type": "production", "capital_share": 0.3, "depreciation": 0.0918},
            "government": {
                "spending_share": 0.217,
                "transfer": 0.0357,
                "debt_share": 2 / 3,
                "balanced_by": "labor_tax",
            },
        },
    ),
    "guerrieri-lorenzoni": Preset(
        "After Guerrieri and Lorenzoni (2017): hours, credit and government bonds, by quarters.",
        {
            "preferences": {"discount_factor": 0.98175, "risk_aversion": 4},
            "income": {
                "type": "ar1",
                "persistence": 0.967,
                "innovation_sd": 0.017**0.5,
                "method": "rouwenhorst",
            },
            "labor_supply": {"type": "separable", "frisch": 1, "disutility": 0.9069},
            "borrowing_limit": 3.836,
            "market": {"type": "bond"},
            "government": {"debt": 6.4},
        },
    ),
    "hank": Preset(
        "One-asset HANK: the economy of Auclert, Bardóczy, Rognlie and Straub (2021), by quarters.",
        {
            # The discount factor and the disutility of work are calibrated to r = 0.5% and L = 1.
            "preferences": {"discount_factor": 0.9822457, "risk_aversion": 2},
            "labor_supply": {"type": "separable", "frisch": 0.5, "disutility": 0.786422},
            "income": {
                "type": "ar1",
                "persistence": 0.966,
                "unconditional_sd": 0.5,
                "method": "rouwenhorst",
            },
            "market": {"type": "new_keynesian"},
            "government": {"debt": 5.6},
        },
    ),
    "cozzi": Preset(
        "Cozzi (2011): unemployment risk and insurance in a production economy, by half years.",
        {
            "preferences": {"discount_factor": 0.97979589, "risk_aversion": 1.5},
            "income": {
                "type": "employment",
                "unemployment_rate": 0.094,
                "unemployment_duration": 33 / 26,
            },
            "borrowing_limit": 4,
            "market": {"type": "production", "capital_share": 0.34, "depreciation": 0.04},
            "government": {"replacement_rate": 0.5, "balanced_by": "labor_tax"},
        },
    ),
}
