"""What the `transition` job needs of households, by how long they live."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from compute.context import Context
from compute.dynamics.course import Course
from compute.dynamics.figures import gains_figure
from compute.dynamics.gains import Gains
from compute.dynamics.history import History
from compute.dynamics.snapshots import Snapshot, take_snapshots
from compute.dynamics.transition import Transition
from compute.life_cycle.figures import cohort_figure
from compute.life_cycle.gains import cohort_gains
from compute.life_cycle.history import cohort_history
from compute.life_cycle.snapshots import cohort_snapshots
from compute.life_cycle.transition import CohortTransition
from compute.model.economy import Economy
from compute.model.life_cycle import LifeCycleEconomy
from compute.results.figures import Figure
from compute.results.result import Tables


class PathLifespan(NamedTuple):
    """`history` takes the course's outcome, `gains_figure` the old steady state, and the others
    the history."""

    course: type[Course[Any]]
    history: Callable[[Any, Context], History]
    gains: Callable[[Any, Context], Gains]
    snapshots: Callable[[Any, list[int], Context], Iterator[Snapshot]]
    gains_figure: Callable[[Any, Tables], Figure]


_LIFESPANS: dict[type[Economy], PathLifespan] = {
    Economy: PathLifespan(Transition, History.of, Gains.of, take_snapshots, gains_figure),
    LifeCycleEconomy: PathLifespan(
        CohortTransition, cohort_history, cohort_gains, cohort_snapshots, cohort_figure
    ),
}


def path_lifespan_of(economy: Economy) -> PathLifespan:
    return _LIFESPANS[type(economy)]
