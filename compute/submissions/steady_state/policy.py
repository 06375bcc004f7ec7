"""What can be wrong with a steady state's `policy`, and with the rate that comes with it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from compute.context import Context
from compute.errors import NoSolution
from compute.model.labor_supply import FIXED, SEPARABLE
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.model import Model
from compute.specs.submissions import Interpolation, needs_interest_rate
from compute.submissions.checks.findings import Findings, UnusableFile
from compute.submissions.checks.parameters import INTEREST_RATE, Variant
from compute.submissions.checks.policy_array import PolicyArray, ReferenceAtNodes
from compute.submissions.checks.savings import check_feasibility, check_regions, with_right_labels
from compute.submissions.checks.wrong_model import check_model, fit_nuisance
from compute.submissions.steady_state.budget import PricedEconomy
from compute.submissions.steady_state.distribution import (
    StationaryDistribution,
    TabulatedPolicy,
    with_own_tax_bases,
)
from compute.submissions.steady_state.reference import SteadyStateReference
from compute.submissions.steady_state.residuals import SteadyStateResiduals

_MAX_ERROR_AT_RIGHT_RATE_PCT = 0.1
_MIN_LIMIT_GAP = 1e-3
"""Over mean wealth."""


@dataclass(frozen=True)
class SteadyStateChecks:
    model: Model
    reference: SteadyStateReference
    findings: Findings
    context: Context

    def corrected(
        self, table: Table, interest_rate: float, interpolation: Interpolation
    ) -> tuple[TabulatedPolicy, StationaryDistribution]:
        """The policy with its slips put right, at its own prices and taxes."""
        array = PolicyArray.checked(
            table, {"income_state": self.model.state_count()}, self.findings
        )
        priced = self._at_right_rate(array, interest_rate)
        if array.grid[-1] <= max(self.reference.statistics.assets, priced.min_assets):
            mean = self.reference.statistics.assets
            message = f"assets stop at {array.grid[-1]:g}, below the mean of about {mean:.3g}."
            raise UnusableFile("grid_too_short", message)
        array = with_right_labels(array, self.optimal_at_nodes(priced, array), self.findings)
        policy = TabulatedPolicy(priced, array, interpolation)
        distribution = StationaryDistribution.under(policy, self.context)
        policy = with_own_tax_bases(policy, distribution)

        optimal = self.optimal_at_nodes(policy.priced, array)
        cash = optimal.cash_on_hand.ravel()
        check_feasibility(array.table, cash, optimal.min_wealth, optimal.mean_income, self.findings)
        labor, taxable = policy.priced.accounts.labor_aggregates
        bases = self.reference.bases._replace(labor=labor, taxable_labor=taxable)
        bases = bases._replace(assets=distribution.mean(distribution.assets))
        residuals = SteadyStateResiduals(array, bases, optimal.mean_wealth)
        rate = float(priced.accounts.prices.interest_rate)
        check_model(residuals, self._variant(rate), self.findings, self.context)
        self._check_limit(array, optimal)
        check_regions(array, optimal, self.findings)
        return policy, distribution

    def optimal_at_nodes(self, priced: PricedEconomy, array: PolicyArray) -> ReferenceAtNodes:
        """Our own solution of the household's problem, at these prices."""
        top = max(array.grid[-1], self.reference.distribution.assets[-1])
        solved = priced.optimal_policy(top, self.context)
        limit = priced.min_assets

        def savings_at(assets: Floats) -> Floats:
            return (
                limit + solved.at((assets - limit).clip(min=solved.nodes[0])).savings[None, :, None]
            )

        states = np.arange(self.model.state_count())[:, None]
        kind = priced.economy.labor_supply.kind
        cash = priced.cash_on_hand(states, array.grid) / priced.budget.asset_price
        consumption = solved.at((array.grid - limit).clip(min=solved.nodes[0])).consumption
        return ReferenceAtNodes(
            savings_at=savings_at,
            consumption=consumption[None, :, None],
            cash_on_hand=cash[None, :, None] + (np.inf if kind == SEPARABLE else 0),
            is_visited=np.ones((1, 1), dtype=bool),
            min_wealth=limit,
            mean_wealth=self.reference.mean_wealth,
            mean_income=self.reference.statistics.consumption,
            asset_price=float(priced.budget.asset_price) if kind == FIXED else None,
        )

    def _variant(self, rate: float) -> Variant:
        return Variant(self.model, {INTEREST_RATE: rate} if needs_interest_rate(self.model) else {})

    def _priced_at(self, rate: float) -> PricedEconomy:
        priced = PricedEconomy.at(self.reference.economy, rate, self.reference.bases)
        if not priced.households.has_solution(priced.budget):
            raise NoSolution("households have no plan with finite utility.")
        if priced.households.wealth_growth(priced.budget) >= 1:
            raise NoSolution("wealth grows without bound, so there is no stationary distribution.")
        return priced

    def _at_right_rate(self, array: PolicyArray, rate: float) -> PricedEconomy:
        """An impossible rate may be in other units. The policy must bear that out."""
        try:
            return self._priced_at(rate)
        except NoSolution as failure:
            reason = str(failure)
        readings = {
            "in percent": rate / 100,
            "a gross return, 1 + r": rate - 1,
            "the rental rate, before depreciation": rate
            - self.reference.economy.market.depreciation,
            "the price of a bond": 1 / rate - 1 if rate else rate,
        }
        residuals = SteadyStateResiduals(array, self.reference.bases, self.reference.mean_wealth)
        fits = []
        for words, reading in readings.items():
            with suppress(NoSolution):
                priced = self._priced_at(reading)
                fits.append(
                    (fit_nuisance(residuals, self._variant(reading)).error_pct, words, priced)
                )
        for error_pct, words, priced in sorted(fits, key=lambda fit: fit[0]):
            if 0 < error_pct < _MAX_ERROR_AT_RIGHT_RATE_PCT:
                message = f"{rate:g} is {words}, where a net rate as a fraction is wanted."
                replace(self.findings, file="interest_rate").add_correction(
                    "rate_in_other_units", message
                )
                return priced
        raise UnusableFile("impossible_rate", f"at an interest rate of {rate:g}, {reason}")

    def _check_limit(self, array: PolicyArray, optimal: ReferenceAtNodes) -> None:
        """Whether households stop at a tighter limit, where the model's would borrow more."""
        lowest = array.savings.min()
        margin = _MIN_LIMIT_GAP * optimal.mean_wealth
        would_borrow_more = optimal.savings_at(array.grid) < lowest - margin
        if (would_borrow_more & (array.savings == lowest)).any() and np.isclose(
            lowest, array.grid
        ).any():
            self.findings.add(
                "other_borrowing_limit",
                f"its households never hold less than {lowest + 0:.4g}, where the model lets them "
                f"go down to {optimal.min_wealth:.4g}.",
            )
