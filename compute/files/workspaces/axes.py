"""Which variable runs along each axis of an array of savings, and in which direction.

Lengths alone often leave one arrangement. Where they leave several, economics chooses. Savings
are monotone in each variable, and the size of each effect follows roughly from the budget
constraint k′ = R k + w y − c. With R − 1 + δ = α z (K/L)^(α−1), a household that holds x times
mean capital changes its savings, in units of the wage, by about

    employment         0.8
    income state       0.4 Δy / ȳ
    patience           0.2 (1 + x/2) Δβ / (1 − β)
    aggregate state    (0.3 + x) α/(1 − α) Δlog(z L^(1−α))
    aggregate capital  (0.3 + x) α Δlog K

The coefficients are orders of magnitude, and no estimates. An arrangement's loss is half the sum
of squares of log(observed effect / predicted effect) around its mean, plus a penalty for steps
that go against the trend. Exchanging two axes then changes the loss by the product of the log
ratios of their observed and of their predicted effects. The best arrangement must lead by 1,
which a wrong one cannot do unless a predicted ratio is off by a factor of e² or more.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations

import numpy as np

from compute.errors import InvalidInput
from compute.files.economy_shape import USUAL_CAPITAL_SHARE, EconomyShape
from compute.files.errors import UnreadableFile
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.standard_layouts import (
    AGGREGATE_CAPITAL,
    ASSETS,
    CAPITAL,
    GROUP_MEANS,
    state_columns,
    submission_layouts,
)
from compute.numerics.arrays import Floats, Integers

Arrangement = tuple[tuple[str, ...], ...]
"""For each axis, the variables that run along it, the slowest first."""

OWN_CAPITAL = CAPITAL.name
_OTHER_STATES = Column("states", ("s", "joint", "joint_state"))
_AXIS = r"[^\s,;]+"
_MIN_LEAD = 1.0
_NON_MONOTONE_PENALTY = 5.0
# Of the largest effect. Smaller ones are rounding.
_MIN_RELATIVE_EFFECT = 1e-4
# The net share of steps that must follow the trend, where several states share an axis.
_MIN_MONOTONICITY = 0.5
_USUAL_LOG_CAPITAL_RANGE = 0.3


def parse_axes(text: str, economy: EconomyShape) -> Arrangement:
    """From the form's "k, K, z*e". The word `states` stands for all that are not named."""
    columns = [*state_columns(economy).values(), _OTHER_STATES]
    if economy.is_steady_state:
        (layout,) = submission_layouts(economy)["policy"]
        if "*" not in text and len(re.findall(_AXIS, text)) <= 2:  # One axis has every state.
            joint = layout.columns[0]
            names = (joint.name, *joint.fallbacks, *_OTHER_STATES.aliases)
            columns = [replace(_OTHER_STATES, aliases=names)]
        columns.append(replace(ASSETS, name=OWN_CAPITAL, aliases=("assets", *ASSETS.aliases)))
    else:
        if list(economy.idiosyncratic_counts) == ["income_state"]:
            columns[1] = replace(columns[1], aliases=("e", "eps", "epsilon"))
        columns += [AGGREGATE_CAPITAL, *GROUP_MEANS, CAPITAL]
    known = Layout(tuple(columns))

    def variable(word: str) -> str:
        index = known.index_of(word)
        return "" if index is None else known.names[index]

    words = re.findall(_AXIS, re.sub(r"\s*\*\s*", "*", text))
    axes = tuple(tuple(map(variable, word.split("*"))) for word in words)
    if axes and not _names_each_variable_once(axes, economy):
        grids = " or ".join(", ".join(names) for names in _grid_variables(economy))
        raise InvalidInput(
            "axes",
            f"Name each axis once: {grids}; and {', '.join(economy.state_counts)}. For states "
            "that share an axis, write states, or join their names by *, the slowest first.",
        )
    return axes


def _names_each_variable_once(axes: Arrangement, economy: EconomyShape) -> bool:
    names = [name for axis in axes for name in axis]
    unnamed = [name for name in economy.state_counts if name not in names]
    if unnamed and (_OTHER_STATES.name,) in axes:
        names.remove(_OTHER_STATES.name)
        names += unnamed
    complete = (sorted([*economy.state_counts, *grids]) for grids in _grid_variables(economy))
    return sorted(names) in complete


def _grid_variables(economy: EconomyShape) -> list[tuple[str, ...]]:
    """The sets of continuous variables of which savings may be a function."""
    if economy.is_steady_state:
        return [(OWN_CAPITAL,)]
    choices: list[tuple[str, ...]] = [(AGGREGATE_CAPITAL.name, OWN_CAPITAL)]
    if economy.has_unemployment:
        choices.append((*(column.name for column in GROUP_MEANS), OWN_CAPITAL))
    return choices


@lru_cache(maxsize=256)
def arrangements(shape: tuple[int, ...], economy: EconomyShape) -> list[Arrangement]:
    """All that the lengths of the axes allow."""
    counts = economy.state_counts

    def extend(lengths: tuple[int, ...], remaining: list[str]) -> Iterator[Arrangement]:
        if not lengths:
            yield from [] if remaining else [()]
            return
        states = [name for name in remaining if name in counts]
        groups: list[tuple[str, ...]] = [(name,) for name in remaining if name not in counts]
        for size in range(1, len(states) + 1):
            for group in permutations(states, size):
                if math.prod(counts[name] for name in group) == lengths[0]:
                    groups.append(group)
        for group in groups:
            others = [name for name in remaining if name not in group]
            yield from ((group, *rest) for rest in extend(lengths[1:], others))

    return [
        arrangement
        for grids in _grid_variables(economy)
        for arrangement in extend(shape, [*counts, *grids])
    ]


def agrees_with(arrangement: Arrangement, user_axes: Arrangement) -> bool:
    return not user_axes or (
        len(arrangement) == len(user_axes)
        and all(
            named in (axis, (_OTHER_STATES.name,))
            for axis, named in zip(arrangement, user_axes, strict=True)
        )
    )


def format_axes(arrangement: Arrangement) -> str:
    """As the form's field `axes` takes it."""
    return ",".join("*".join(axis) for axis in arrangement)


@dataclass(frozen=True)
class SavingsArray:
    values: Floats
    """With the axes as they were saved."""
    capital: Floats
    """The grid of own capital."""
    economy: EconomyShape

    def best_arrangement(
        self, candidates: Sequence[Arrangement], log_ranges: Mapping[int, float]
    ) -> Arrangement:
        """`log_ranges` is Δlog K over the likely grid of aggregate capital of each length."""
        if len(candidates) == 1:
            return candidates[0]
        losses = {candidate: self._loss(candidate, log_ranges) for candidate in candidates}
        best, second, *_ = sorted(candidates, key=losses.__getitem__)
        if not losses[second] - losses[best] >= _MIN_LEAD:
            raise UnreadableFile(
                "its axes cannot be told apart. Name them in their order, as in "
                f"axes={format_axes(best)} or axes={format_axes(second)}."
            )
        return best

    def in_table_order(self, arrangement: Arrangement) -> tuple[Floats, list[str]]:
        """With an axis for each variable and the economy's order of states; and which were not."""
        savings, _ = self._unpacked(arrangement)
        reversed_states = []
        for axis, name in enumerate(self.economy.state_counts):
            as_saved, as_reversed = self._monotonicity(savings, axis, name)
            is_shared = (name,) not in arrangement
            if is_shared and max(as_saved, as_reversed) < _MIN_MONOTONICITY:
                raise UnreadableFile(
                    f"savings do not rise or fall with {name} along the axis that it shares "
                    "with other states. Give each an axis of its own."
                )
            if as_reversed > as_saved:
                savings = np.flip(savings, axis)
                reversed_states.append(name)
        return savings, reversed_states

    def _unpacked(self, arrangement: Arrangement) -> tuple[Floats, list[str]]:
        """With one axis for each variable, in the order of a table's columns; and their names."""
        counts = self.economy.state_counts
        lengths = {
            name: counts.get(name, length)
            for axis, length in zip(arrangement, self.values.shape, strict=True)
            for name in axis
        }
        grids = next(g for g in _grid_variables(self.economy) if set(g) <= lengths.keys())
        names = [*counts, *grids]
        unpacked = self.values.reshape(list(lengths.values()))
        return unpacked.transpose([list(lengths).index(name) for name in names]), names

    def _loss(self, arrangement: Arrangement, log_ranges: Mapping[int, float]) -> float:
        savings, names = self._unpacked(arrangement)
        distance = np.abs(self.capital - self.economy.mean_capital)
        is_usual = distance <= max(distance.min(), self.economy.mean_capital / 2)
        wealth = abs(self.capital[is_usual].mean()) / self.economy.mean_capital
        observed = []
        predicted = []
        penalty = 0.0
        for axis, name in enumerate(names[:-1]):
            log_range = log_ranges.get(savings.shape[axis], _USUAL_LOG_CAPITAL_RANGE)
            observed.append(np.ptp(savings[..., is_usual], axis=axis).mean())
            predicted.append(self._predicted_effect(name, wealth, log_range))
            penalty += _NON_MONOTONE_PENALTY * (1 - max(self._monotonicity(savings, axis, name)))
        log_ratios = _log_sizes(observed) - _log_sizes(predicted)
        return float(np.sum((log_ratios - log_ratios.mean()) ** 2) / 2 + penalty)

    def _predicted_effect(self, name: str, wealth: float, log_capital_range: float) -> float:
        economy = self.economy
        alpha = USUAL_CAPITAL_SHARE
        of_capital = (0.3 + wealth) * alpha * log_capital_range
        unemployment = float(np.mean(economy.unemployment_rate))
        spread = float(np.ptp(self._levels(name, 2)))
        impatience = max(1 - float(np.mean(economy.discount_factors)), 1e-3)
        effects = {
            "employment": 0.8,
            "income_state": 0.4 * spread / float(np.mean(economy.income)),
            "patience": 0.2 * (1 + wealth / 2) * spread / impatience,
            "aggregate_state": (0.3 + wealth) * alpha / (1 - alpha) * spread,
            "aggregate_capital": of_capital,
            "mean_unemployed": unemployment * of_capital,
            "mean_employed": (1 - unemployment) * of_capital,
        }
        return effects[name]

    def _levels(self, name: str, length: int) -> Floats:
        """What savings rise with, in each state. Other variables just count their nodes."""
        economy = self.economy
        levels = {
            "aggregate_state": economy.log_output,
            "income_state": np.array(economy.income),
            "patience": np.array(economy.discount_factors),
        }
        return levels.get(name, np.arange(length, dtype=float))

    def _monotonicity(self, savings: Floats, axis: int, name: str) -> tuple[float, float]:
        """The net share of steps on which the rich save more, as saved and with the axis reversed.

        The poor are left out: they may be constrained, and save less in a boom.
        """
        is_rich = self.capital >= min(self.economy.mean_capital, self.capital.max())
        of_rich = savings[..., is_rich]
        levels = self._levels(name, savings.shape[axis])
        order = np.argsort(levels, kind="stable")

        def net_share(nodes: Integers) -> float:
            signs = np.sign(np.diff(of_rich.take(nodes, axis), axis=axis))
            signs = signs.compress(np.diff(levels[order]) > 0, axis)
            return float(signs.sum() / np.abs(signs).sum()) if signs.any() else 1.0

        return net_share(order), net_share(len(order) - 1 - order)


def _log_sizes(effects: list[float]) -> Floats:
    return np.log(np.maximum(effects, _MIN_RELATIVE_EFFECT * max(effects)))
