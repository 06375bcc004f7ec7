"""The reference solution of Model B on a dataset, computed once and shared by all submissions."""

import numpy as np

from compute.context import Context
from compute.results.result import Table, Tables
from compute.specs.submissions import ScoringJob
from compute.suite import job as suite
from compute.summaries.base import numbers_in

_KEPT = ("time_series", "no_risk_policy", "no_risk_path", "policy_at_mean", "aggregates")


def reference_tables(spec: ScoringJob, context: Context) -> Tables:
    def build() -> Tables:
        solving = context.quiet().pinned("Computing the reference solution, once for a dataset", 0)
        result = suite.run(spec.suite(), solving)
        numbers = numbers_in(result.summary.model_dump())
        tables = {name: result.tables[name] for name in _KEPT}
        tables["statistics"] = Table({"statistic": list(numbers), "value": list(numbers.values())})
        for number, path in enumerate(("random", "peculiar"), start=1):
            tested = result.tables["law_test"]
            K = tested["simulated_capital"][tested["path"] == number]
            both_layouts = {"simulated_capital": K, "law_capital": np.array(K)}
            tables[f"accuracy_{path}"] = result.tables[f"accuracy_{path}"].with_columns(
                both_layouts
            )
        return tables

    return context.store.cached(f"reference/{spec.dataset}", build)
