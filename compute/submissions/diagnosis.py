"""Why a well-formed policy is inaccurate. All of it is judged on one public path, so findings are
the same on every server and tell nothing of the hidden paths."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.from_tables import policy_from_table
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.context import Context
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.model import Model
from compute.specs.submissions import Interpolation
from compute.submissions.findings import Findings
from compute.submissions.paths import Design, ShockPath
from compute.submissions.population import EulerSample, survey, thinned
from compute.submissions.wrong_model import other_model
from compute.submissions.yardstick import Nodes

_PERIODS, _DATES = 1200, 24
_SPLINE_PIECES = 1000
"""Linear pieces that stand in for a spline. More cost time, and move no score by 1%."""
_BROKEN_GAP = 0.03
"""In consumption. Correct solutions by different methods agree to a fraction of this."""
_DRIFT = 0.02
"""In goods a period. In Model B the rich lose about 0.035."""
_GAP_BETWEEN_METHODS_PCT = 0.004
"""Careful solutions score from 0.001 to 0.003, so losing more than this changes a rank."""


@dataclass(frozen=True)
class Trial:
    """A policy that has passed the checks of form, about to be tried on the public path."""

    policy: Table
    problem: Problem
    context: Context

    def rule(self, interpolation: Interpolation) -> PolicyFunction:
        # As in participants' own simulations, nobody holds more than the table's last node.
        rule = policy_from_table(self.policy, self.problem.economy, interpolation)
        if interpolation == "cubic":
            rule = thinned(rule, max(_SPLINE_PIECES, len(np.unique(self.policy["capital"]))))
        return rule._replace(max_savings=float(self.policy["capital"].max()))

    def path(self) -> ShockPath:
        design = Design(float(self.problem.economy.aggregate_chain[0, 0]), _PERIODS, _DATES)
        return design.draw(np.random.default_rng(0))

    def run(self, rule: PolicyFunction, size: float = 1) -> tuple[Simulation, EulerSample]:
        """`size` scales the initial wealth."""
        start = self.problem.stationary.stretched(0, size)
        draws = np.random.default_rng(0)
        return survey(self.problem, rule, self.path(), draws, self.context, start)

    def error_pct(self, rule: PolicyFunction) -> float:
        sample = self.run(rule)[1]
        return sample.mean(sample.errors_pct())

    def check_model(self, model: Model, findings: Findings, size: float = 1) -> bool:
        """Whether it is Model B that the policy solves, as far as can be told."""
        with suppress(OutOfRange):
            if message := other_model(self.run(self.rule("cubic"), size)[1], model):
                findings.note("wrong_model", message)
                return False
        return True

    def check_drift(self, rule: PolicyFunction, findings: Findings) -> None:
        economy, simulation = self.problem.economy, self.run(rule)[0]
        if (
            top := min(0.9 * rule.max_savings, 10 * economy.capital_scale)
        ) < 2 * economy.capital_scale:
            return
        capital = np.linspace(economy.capital_scale, top, 200)
        situations = simulation.record.statistics[self.path().dates].reshape(2, _DATES // 2, -1)
        gains = tabulate_savings(rule, economy, situations, capital) - capital
        drift = np.einsum("zdsk,zs->k", gains, economy.shares) / _DATES
        if drift[-1] > _DRIFT:
            start = capital[np.flatnonzero(drift <= 0).max(initial=0)]
            findings.note(
                "wealth_drifts",
                f"above k = {start:.0f}, savings exceed capital on average over states, by "
                f"{drift[-1]:.2g} a period at k = {top:.0f}. So the rich drift away, where in "
                "Model B they run their wealth down. Likely causes: the policy was solved "
                "under a law of motion that it does not generate, as one fitted to a short or "
                "small panel is, or on too few nodes.",
            )

    def check_coarseness(
        self, interpolation: Interpolation, yardstick: PolicyFunction, findings: Findings
    ) -> None:
        rule = self.rule(interpolation)
        if (as_sent := self.error_pct(rule)) < _GAP_BETWEEN_METHODS_PCT:
            return
        own = f"{len(np.unique(self.policy['capital']))} nodes in own capital"
        mean = f"{rule.basis.sizes.min()} nodes in mean capital"
        if interpolation == "linear":
            smooth = self.error_pct(cubic := self.rule("cubic"))
            if as_sent > max(2 * smooth, smooth + _GAP_BETWEEN_METHODS_PCT):
                in_mean = self.error_pct(rule._replace(basis=cubic.basis)) < (as_sent + smooth) / 2
                findings.note(
                    "coarse_table",
                    f"read linearly, its mean Euler error is {as_sent / smooth:.2g} times what it "
                    f"is read cubically, mostly because it has only {mean if in_mean else own}. "
                    "Send interpolation=cubic, or tabulate the same solution on more nodes.",
                )
                return
        right = Nodes(self.policy, self.problem.economy).under(yardstick).ravel()
        perfect = replace(self, policy=self.policy.with_columns({"next_capital": right}))
        best = perfect.error_pct(perfect.rule(interpolation))
        if best < 2 * _GAP_BETWEEN_METHODS_PCT:
            return
        remedy = "Tabulate on more nodes, and densely near zero."
        if best > 2 * (smooth := perfect.error_pct(perfect.rule("cubic"))):
            remedy = f"Read cubically the reference would have {smooth:.2g}%."
            remedy += " Send interpolation=cubic, or tabulate on more nodes."
        elif best < as_sent / 2:
            return
        findings.note(
            "coarse_table",
            f"with {own} and {mean}, even the reference would have a mean Euler error of "
            f"{best:.2g}%. This table has {as_sent:.2g}%"
            f"{', so its grid is not its main fault' * (best < as_sent / 2)}. {remedy}",
        )


def check_regions(nodes: Nodes, yardstick: PolicyFunction, findings: Findings) -> None:
    """Name the nodes that are far more wrong than the rest, and than the grid excuses."""
    k, K, right = nodes.capital, nodes.aggregate_capital, nodes.under(yardstick)
    scale, eaten = nodes.economy.capital_scale, nodes.cash - right
    gaps = np.abs(nodes.savings - right)
    # The nodes that an ordinary path reads: the usual range of K, and the next on either side.
    low = K[0.97 * scale >= K].max(initial=0)
    high = K[1.1 * scale <= K].min(initial=np.inf)
    is_read = np.clip(K, max(low, 0.75 * scale), min(high, 1.35 * scale)) == K
    # Savings that reach the last node were cut there, which `grid_too_short` reports.
    is_cut = (nodes.savings.max() > 0.9999 * k[-1]) & (k > 0.9 * k[-1])
    judged = np.broadcast_to(
        is_read[:, None, :, None] & ~is_cut & (k >= 0) & (k <= 10 * scale), gaps.shape
    )
    if not judged.any():
        return
    relative = gaps / eaten.clip(min=1e-3)
    usual = np.quantile(relative[judged], 0.25)
    is_broken = judged & (relative > max(_BROKEN_GAP, 20 * usual))
    if not (is_broken := is_broken & (gaps > _excused(nodes, right, yardstick))).any():
        return
    worst, elsewhere = relative[is_broken].max(), np.median(relative[judged & ~is_broken])
    if worst < 20 * elsewhere:
        return
    z, s, node, point = np.nonzero(is_broken)
    where = [_span("k", k[point])]
    if len(set(node)) < judged.any(axis=(0, 1, 3)).sum():
        where.append(_span("K", K[z, node]))
    where += [f"the {('unemployed', 'employed')[s[0]]}"] * (len(set(s)) == 1)
    where += [f"the {('bad', 'good')[z[0]]} state"] * (len(set(z)) == 1)
    findings.note(
        "inaccurate_region",
        f"for {', '.join(where)}, consumption is up to {worst:.0%} from the "
        f"reference's, against {elsewhere:.2%} at the median node "
        "elsewhere. Was it extrapolated there, or did the solver stop short?",
    )


def _excused(nodes: Nodes, right: Floats, yardstick: PolicyFunction) -> Floats:
    """For each own node, the error in goods that solving on this grid can leave."""
    k = nodes.capital
    between = nodes.under(yardstick, (k[1:] + k[:-1]) / 2)
    missed = np.abs(between - (right[..., 1:] + right[..., :-1]) / 2).max(axis=(0, 1, 2))
    # Errors spread upward from the kink at the borrowing limit.
    excused = 4 * np.maximum.accumulate(np.append(missed, 0))
    chooses_among_nodes = np.isin(nodes.savings, k).mean() > 0.9
    return excused + 2 * np.gradient(k) * chooses_among_nodes


def _span(name: str, values: Floats) -> str:
    low, high = values.min(), values.max()
    return f"{name} = {low:.4g}" if low == high else f"{name} from {low:.4g} to {high:.4g}"
