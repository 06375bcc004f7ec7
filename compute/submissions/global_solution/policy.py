"""What can be wrong with a `policy` for an economy with aggregate risk.

It is judged at its own nodes and on public paths, so findings tell nothing of the hidden ones.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, cash_on_hand, mean_income
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.from_tables import policy_from_table
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.solution import Solution
from compute.aggregate_risk.solution.statistics import statistics_of_capital
from compute.context import Context
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.methods import KrusellSmith
from compute.specs.model import Model
from compute.specs.simulators import FEWEST_OBSERVATIONS
from compute.specs.submissions import Interpolation
from compute.submissions.checks.coarseness import check_coarseness
from compute.submissions.checks.findings import Findings, UnusableFile
from compute.submissions.checks.parameters import UNITS, Variant
from compute.submissions.checks.policy_array import PolicyArray, ReferenceAtNodes
from compute.submissions.checks.savings import check_feasibility, check_regions, with_right_labels
from compute.submissions.checks.wrong_model import check_model, fit_nuisance
from compute.submissions.global_solution.residuals import (
    ResidualsAtNodes,
    aggregate_capital_at_nodes,
    is_near_steady_state,
)
from compute.submissions.hidden_scores.one_period import (
    EulerSample,
    sample_euler_errors,
    with_fewer_nodes,
)
from compute.submissions.hidden_scores.scores import hidden_scores
from compute.submissions.hidden_scores.shock_paths import SamplingDesign, ShockProcess

_PUBLIC_PERIODS = 1200
_PUBLIC_DATES = 24
_SPLINE_PIECES = 1000
"""Linear pieces that stand in for a spline. More cost time, and move no score by 1%."""
_MAX_DRIFT = 5e-4
"""In a period, over mean wealth. In Model B the rich lose about 0.0009."""
_MAX_FORECAST_GAP = 1e-4
"""In log K′. Model B's law has a slope of 0.965, so this moves mean capital by 0.3%."""
_RICH = 10
"""Times mean wealth."""
_MAX_ERROR_IN_RIGHT_UNITS_PCT = 0.02
_CAPITAL_COLUMNS = (
    "aggregate_capital",
    "mean_unemployed",
    "mean_employed",
    "capital",
    "next_capital",
)


def state_counts(economy: FlatEconomy) -> dict[str, int]:
    return {
        "aggregate_state": economy.aggregate_states,
        "employment": len(economy.groups),
        "income_state": economy.income_states,
        "patience": economy.beta_types,
    }


@dataclass(frozen=True)
class PolicyChecks:
    model: Model
    problem: Problem
    reference: PolicyFunction
    findings: Findings
    context: Context

    @property
    def economy(self) -> FlatEconomy:
        return self.problem.economy

    def corrected(self, table: Table) -> tuple[PolicyArray, float]:
        """The table with its slips put right, and the `UNITS` that it came in."""
        economy = self.economy
        array = PolicyArray.checked(table, state_counts(economy), self.findings)
        array, units = self._in_our_units(array)
        reference = self._reference_at(array)
        array = with_right_labels(array, reference, self.findings)
        cash = reference.cash_on_hand.ravel()
        check_feasibility(
            array.table, cash, economy.min_capital, reference.mean_income, self.findings
        )
        if "mean_employed" in table:
            _check_group_means(array, self.findings)
        mean = economy.capital_scale + economy.debt
        if array.grid[-1] <= mean:
            message = f"capital stops at {array.grid[-1]:g}, below the mean of about {mean:.3g}."
            raise UnusableFile("grid_too_short", message)
        self._check_model(array)
        return array, units

    def diagnose(
        self, array: PolicyArray, interpolation: Interpolation, simulation: Simulation
    ) -> None:
        """Why a well-formed policy is inaccurate. `simulation` is its own, on the dataset."""
        reference = self._reference_at(array)
        check_regions(array, reference, self.findings)
        # Failing on the public path leaves these without a verdict, and the policy with its score.
        with suppress(OutOfRange):
            policy = self.function_of(array, interpolation)
            public, sample = self._on_public_path(policy)
            reference_error_pct = self._on_public_path(self.reference)[1].mean_error_pct
            is_inaccurate = sample.mean_error_pct > 3 * reference_error_pct
            if is_inaccurate and not self.findings.has("wrong_model"):
                # A coarse grid also moves capital away from what households expect.
                perfect = array.with_savings(reference.savings_at(array.grid))
                if sample.mean_error_pct > 2 * self._euler_error_pct(perfect, interpolation):
                    self._check_forecasts(array, simulation, sample.mean_error_pct)
            self._check_drift(policy, public)
            check_coarseness(
                array,
                interpolation,
                reference,
                reference_error_pct,
                self._euler_error_pct,
                partial(self._cubic_scores_better, array),
                self.findings,
            )

    def function_of(self, array: PolicyArray, interpolation: Interpolation) -> PolicyFunction:
        policy = policy_from_table(array.table, self.economy, interpolation)
        if interpolation == "cubic":
            policy = with_fewer_nodes(policy, max(_SPLINE_PIECES, len(array.grid)))
        # As in participants' own simulations, nobody holds more than the table's last node.
        return policy._replace(max_savings=float(array.grid[-1]))

    def _check_model(self, array: PolicyArray) -> None:
        residuals = ResidualsAtNodes(array, self.problem)
        check_model(residuals, Variant(self.model), self.findings, self.context)

    def _in_our_units(self, array: PolicyArray) -> tuple[PolicyArray, float]:
        """Where nothing is fixed in goods, other hours only multiply every quantity."""
        K = aggregate_capital_at_nodes(array, self.economy)
        steady_capital = self.problem.steady_state.capital
        if K.min() <= 0:
            raise UnusableFile("impossible_values", f"aggregate capital goes down to {K.min():g}.")
        if is_near_steady_state(K, steady_capital):
            return array, 1.0
        residuals = ResidualsAtNodes(array, self.problem)
        errors = {
            units: fit_nuisance(residuals, Variant(self.model, {UNITS: units})).error_pct
            for units in residuals.units_to_try(self.model)
        }
        units = min(errors, key=errors.__getitem__)
        if units != 1 and 0 < errors[units] < _MAX_ERROR_IN_RIGHT_UNITS_PCT:
            hours = self.model.labor.hours
            self.findings.add_correction(
                "other_units",
                f"it was solved with hours of {units * hours:.4g}, where the model has "
                f"{hours:.4g}. That only multiplies every quantity by {units:.4g}.",
            )
            names = filter(array.table.__contains__, _CAPITAL_COLUMNS)
            table = array.table.with_columns({name: array.table[name] / units for name in names})
            return replace(array, table=table), units
        self._check_model(array)
        message = (
            f"aggregate capital runs from {K.min():.4g} to {K.max():.4g}, but the model's is near "
            f"{steady_capital:.3g}."
        )
        if not self.findings.has("wrong_model"):
            message += " Is it in logs, or exchanged with own capital?"
        raise UnusableFile("far_from_model", message)

    def _reference_at(self, array: PolicyArray) -> ReferenceAtNodes:
        economy = self.economy
        K = aggregate_capital_at_nodes(array, economy)
        z, s = np.indices(economy.shares.shape)[..., None, None]
        cash = cash_on_hand(economy, z, K[:, None, :, None], s, array.grid)

        def savings_at(capital: Floats) -> Floats:
            statistics = statistics_of_capital(K)
            return tabulate_savings(self.reference, economy, statistics, capital).swapaxes(1, 2)

        # An ordinary path reads the usual range of K, and the next node on either side.
        relative = K / self.problem.steady_state.capital
        lowest = max(relative[relative <= 0.95].max(initial=0), 0.74)
        highest = min(relative[relative >= 1.07].min(initial=np.inf), 1.32)
        return ReferenceAtNodes(
            savings_at=savings_at,
            consumption=cash - savings_at(array.grid),
            cash_on_hand=cash,
            is_visited=(lowest <= relative) & (relative <= highest),
            min_wealth=economy.min_capital,
            mean_wealth=economy.capital_scale + economy.debt - economy.min_capital,
            mean_income=mean_income(economy),
            asset_price=None if self.model.labor_supply else 1.0,
        )

    def _on_public_path(self, policy: PolicyFunction) -> tuple[Simulation, EulerSample]:
        design = SamplingDesign(ShockProcess.of(self.economy), _PUBLIC_PERIODS, _PUBLIC_DATES)
        path = design.draw(np.random.default_rng(0))
        generator = np.random.default_rng(0)
        return sample_euler_errors(self.problem, policy, path, generator, self.context)

    def _euler_error_pct(self, array: PolicyArray, interpolation: Interpolation) -> float:
        return self._on_public_path(self.function_of(array, interpolation))[1].mean_error_pct

    def _cubic_scores_better(self, array: PolicyArray) -> bool:
        """By the very scores that another submission would get."""
        span = self.problem.aggregate_range(KrusellSmith())
        policies = self.function_of(array, "linear"), self.function_of(array, "cubic")
        solutions = (Solution(self.economy, policy, None, span) for policy in policies)
        linear, cubic = (hidden_scores(self.problem, one, self.context) for one in solutions)
        return cubic.is_better_than(linear)

    def _check_forecasts(
        self, array: PolicyArray, simulation: Simulation, error_pct: float
    ) -> None:
        """Whether the policy is optimal, but under a law of motion that is not its own."""
        residuals = ResidualsAtNodes(array, self.problem)
        best = fit_nuisance(residuals, Variant(self.model))
        if best.error_pct > error_pct / 4:
            return
        expected = np.log(residuals.forecasts(best.nuisance))
        log_capital = np.log(simulation.capital())
        gaps = []
        for z in np.unique(residuals.z):
            dates = np.flatnonzero(simulation.record.shocks == z)
            if len(np.unique(log_capital[dates])) >= FEWEST_OBSERVATIONS:
                law = np.polynomial.Polynomial.fit(log_capital[dates], log_capital[dates + 1], 1)
                gaps.append((expected - law(np.log(residuals.K)))[residuals.z == z].mean())
        gap = np.mean(gaps) if gaps else 0
        if abs(gap) > _MAX_FORECAST_GAP:
            self.findings.add(
                "inconsistent_forecast",
                f"it is optimal for households that expect {100 * abs(gap):.2g}% "
                f"{'more' if gap > 0 else 'less'} capital next period than it generates. Iterate "
                "on the law of motion until it is the simulation's own, on a long path and a large "
                "population. A discount factor that is slightly off looks much the same.",
            )

    def _check_drift(self, policy: PolicyFunction, simulation: Simulation) -> None:
        """Whether the rich gain wealth in an average period, beyond what the reference's do."""
        economy = self.economy
        mean = economy.capital_scale + economy.debt
        top = min(0.9 * policy.max_savings, _RICH * mean)
        if top < 2 * mean:
            return
        capital = np.linspace(mean, top, 200)
        dates = list(simulation.distributions)
        shocks = simulation.record.shocks[dates]
        statistics = np.tile(simulation.record.statistics[dates], (economy.aggregate_states, 1, 1))

        def mean_gain(policy: PolicyFunction, statistics: Floats) -> Floats:
            savings = tabulate_savings(policy, economy, statistics, capital)
            savings = savings[shocks, np.arange(len(dates))]
            return np.einsum("dsk,ds->k", savings, economy.shares[shocks]) / len(dates) - capital

        gain = mean_gain(policy, statistics)
        steady = statistics_of_capital(
            np.full(statistics.shape[:2], self.problem.steady_state.capital)
        )
        if gain[-1] > max(mean_gain(self.reference, steady)[-1], 0) + _MAX_DRIFT * mean:
            start = capital[np.flatnonzero(gain <= 0).max(initial=0)]
            self.findings.add(
                "wealth_drifts",
                f"above k = {start:.3g}, savings exceed capital on average over states, by "
                f"{gain[-1]:.2g} a period at k = {top:.3g}. So the rich drift away, as the "
                "reference's do not. Likely causes: the policy was solved under a law of motion "
                "that it does not generate, as one fitted to a short or small panel is, or on too "
                "few nodes.",
            )


def _check_group_means(array: PolicyArray, findings: Findings) -> None:
    """The employed hold most capital, so their mean should move savings the more."""
    unemployed, employed = (
        np.unique(array.table[f"mean_{name}"]) for name in ("unemployed", "employed")
    )
    savings = array.savings.reshape(-1, len(unemployed), len(employed), len(array.grid))
    by_unemployed = np.abs(np.diff(savings, axis=1)).mean() / np.diff(unemployed).mean()
    by_employed = np.abs(np.diff(savings, axis=2)).mean() / np.diff(employed).mean()
    if by_unemployed > 3 * by_employed:
        findings.add(
            "swapped_employment",
            "savings respond far more to mean_unemployed than to mean_employed, though the "
            "employed hold most capital. The two columns are probably exchanged.",
        )
