"""The result of comparing jobs."""

from typing import Annotated

from compute.summaries.base import Summary
from compute.summaries.labels import GOODS, Headline, Label, Part


class ComparedSolution(Summary):
    """One of the jobs set side by side. Its numbers here are null without aggregate risk."""

    job_id: Annotated[str, Label("Job")]
    """The job that holds it."""
    name: str
    """Its column in the tables, and its label in the figures."""
    mean_capital: Annotated[float | None, Headline("Mean capital", "K", GOODS)]
    """Mean of aggregate capital, in goods."""
    law_error_max_pct: Annotated[float | None, Headline("Largest error of the law")]
    """The law of motion's largest multi-step error on the dataset's path, in percent."""
    euler_error_mean_pct: Annotated[float | None, Headline("Mean dynamic Euler error")]
    """The mean dynamic Euler error of consumption on the dataset's path, in percent."""


class ComparisonSummary(Summary):
    """Jobs side by side. The `statistics` table has every number."""

    kind: str = ""
    """The kind of the first job."""
    economy: str = ""
    """The name of their economy. Empty if they differ in it."""
    reference: str = ""
    """The name of the job from which differences are plotted."""
    solutions: Annotated[list[ComparedSolution], Part("Jobs compared", naming="{}, {name}")]
    """In the order given."""
    has_equations: bool = False
    """Whether any of their models is written as equations."""
