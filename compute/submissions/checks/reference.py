"""Our own solution of a submission's model: computed once, and shown beside the submission's."""

import hashlib
from collections.abc import Callable, Mapping

import numpy as np

from compute.context import Context
from compute.errors import ComputeError
from compute.results.result import Table, Tables
from compute.specs.model import Model
from compute.specs.submissions import calibration_of, is_model_b
from compute.summaries.base import Summary, numbers_in


def cached_reference(
    name: str, model: Model, build: Callable[[Context], Tables], context: Context
) -> Tables:
    """Shared by all submissions of models with the same numbers.

    Users can state any number of models, so for all but Model B the first to ask pays.
    """

    def build_once() -> Tables:
        try:
            return build(context.quiet().pinned("Computing the reference, once for a model", 0))
        except ComputeError as failure:
            failure.args = (
                f"Our own solution of this model failed, so nothing was scored: {failure}",
            )
            raise

    digest = hashlib.sha256(calibration_of(model).encode()).hexdigest()[:32]
    return context.store.cached(f"{digest}/{name}", build_once, is_charged=not is_model_b(model))


def numbers_table(summary: Summary) -> Table:
    numbers = numbers_in(summary.model_dump())
    return Table({"statistic": list(numbers), "value": list(numbers.values())})


def statistics_table(sources: Mapping[str, Summary | None], reference: Table) -> Table:
    """A column for each source, and then the reference's `numbers_table`."""
    numbers = {name: numbers_in(one.model_dump()) for name, one in sources.items() if one}
    ours = dict(reference.rows())
    names = [name for name in ours if any(name in found for found in numbers.values())]
    columns = {
        source: np.array([found.get(name, np.nan) for name in names], dtype=float)
        for source, found in {**numbers, "reference": ours}.items()
    }
    statistic = np.array(names, dtype=str)
    return Table({"statistic": statistic, **columns}, "Every statistic beside the reference's.")
