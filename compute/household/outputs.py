"""What households do that adds up to an aggregate."""

from typing import Any

from compute.model.economy import Economy
from compute.numerics.arrays import Floats

MARKET_OUTPUTS = ("savings", "labor", "taxable")
"""Those that markets and the government's budget depend on, in the order of their residuals."""


def output(
    name: str,
    economy: Economy,
    consumption: Floats,
    hours: Floats,
    savings: Floats,
    rows: Any = ...,
) -> Floats:
    """[..., s, node], from choices of that shape. Savings are counted from the borrowing limit.

    `rows` picks those of the population that the choices belong to.
    """
    population = economy.population
    if name == "taxable":
        return economy.incidence["earnings"][rows, None] * hours ** (
            1 - economy.government.progressivity
        )
    if name in ("hours", "labor"):
        return (population.hours if name == "hours" else population.efficiency)[rows, None] * hours
    return {"consumption": consumption, "savings": savings}[name]
