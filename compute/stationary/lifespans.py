"""What the jobs need of households, by how long they live. No job asks which kind it has."""

from collections.abc import Callable
from typing import Any, NamedTuple

from compute.context import Context
from compute.errors import ComputeError
from compute.life_cycle import equilibrium
from compute.life_cycle.figures import life_cycle_figures, life_cycle_reform_figures
from compute.life_cycle.tables import life_cycle_tables
from compute.model.economy import Economy
from compute.model.life_cycle import LifeCycleEconomy
from compute.results.figures import Figure
from compute.results.result import Table, Tables
from compute.specs.numerics import Numerics
from compute.stationary import refinement
from compute.stationary.equilibrium import MarketSolver
from compute.stationary.failures import explain
from compute.stationary.figures import reform_figures, stationary_figures
from compute.stationary.long_run import LongRun
from compute.stationary.search import MarketDoesNotClear, MarketSearch
from compute.stationary.tables import steady_state_tables
from compute.summaries.stationary import Equilibrium


class Lifespan(NamedTuple):
    """Each `Any` is the kind of `LongRun` that `solve` returns."""

    search: type[MarketSearch[Any]]
    solve: Callable[[Any, Numerics, Context, Any], LongRun]
    """From the economy, and a guess or None."""
    explain: Callable[[Any, Numerics, MarketDoesNotClear], ComputeError]
    tables: Callable[[Any, Equilibrium, Context], dict[str, Table]]
    figures: Callable[[Any, Tables], dict[str, Figure]]
    reform_figures: Callable[[Any, Any, Tables], dict[str, Figure]]


_LIFESPANS: dict[type[Economy], Lifespan] = {
    Economy: Lifespan(
        MarketSolver,
        refinement.solve,
        explain,
        steady_state_tables,
        stationary_figures,
        reform_figures,
    ),
    LifeCycleEconomy: Lifespan(
        equilibrium.GenerationSolver,
        equilibrium.solve,
        equilibrium.explain,
        life_cycle_tables,
        life_cycle_figures,
        life_cycle_reform_figures,
    ),
}


def lifespan_of(economy: Economy) -> Lifespan:
    return _LIFESPANS[type(economy)]


def solve_any(
    economy: Economy, numerics: Numerics, context: Context, guess: LongRun | None = None
) -> LongRun:
    return lifespan_of(economy).solve(economy, numerics, context, guess)
