"""Which variable runs along each axis of an array of savings, and in which direction.

Lengths alone often leave one arrangement. Where they leave several, economics chooses. The effect
of each variable on savings follows roughly from the budget constraint k′ = R k + w y − c, with
R − 1 + δ = α z (K/L)^(α−1). For a household with x times mean capital, in units of the wage:

    employment         0.8
    income state       0.4 Δy / ȳ
    patience           0.1 (2 + x) Δβ / (1 − β)
    aggregate state    (0.3 + x) α/(1 − α) Δlog(z L^(1−α))
    aggregate capital  −(0.3 + x) α Δlog K

The coefficients are orders of magnitude, and no estimates. An arrangement's loss is the sum of

    size    half the sum of squares of log(observed / predicted effect) around its mean, at x ≈ 1;
    growth  the squared errors in the share of each effect on the rich that is due to their wealth;
    shape   how far savings zigzag along a variable, as they do where an axis is split wrongly;
    sign    a penalty if the rich save more as K rises, although their return falls.

Exchanging two axes changes the first by the product of the log ratios of their observed and of
their predicted effects. The best arrangement must lead by 1, or the user is asked.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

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
from compute.numerics.arrays import Floats

Arrangement = tuple[tuple[str, ...], ...]
"""For each axis, the variables that run along it, the slowest first."""

OWN_CAPITAL = CAPITAL.name
_OTHER_STATES = Column("states", ("s", "joint", "joint_state"))
_AXIS = r"[^\s,;]+"
_MIN_LEAD = 1.0
_GROWTH_WEIGHT = 8.0
_ZIGZAG_WEIGHT = 5.0
_WRONG_SIGN_PENALTY = 3.0
# In multiples of mean capital.
_USUAL_WEALTH = (0.5, 1.5)
_HIGH_WEALTH = (2.0, 5.0)
# Of the largest effect. Smaller ones are rounding.
_MIN_RELATIVE_EFFECT = 1e-4
# The net share of nodes that must agree on a direction, where several states share an axis.
_MIN_AGREEMENT = 0.5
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
        """`log_ranges` is Δlog K from end to end of the likely grid of K of each length."""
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
            direction = self._direction(savings, axis, name)
            is_shared = (name,) not in arrangement
            if is_shared and abs(direction) < _MIN_AGREEMENT:
                raise UnreadableFile(
                    f"savings do not rise or fall with {name} along the axis that it shares "
                    "with other states. Give each an axis of its own."
                )
            if direction < 0:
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
        bands = [self._nodes_within(*_USUAL_WEALTH), self._nodes_within(*_HIGH_WEALTH)]
        wealth = [abs(self.capital[band].mean()) / self.economy.mean_capital for band in bands]
        of_rich = savings[..., bands[1]]
        observed = np.empty((len(names) - 1, len(bands)))
        predicted = np.empty_like(observed)
        penalty = 0.0
        for axis, name in enumerate(names[:-1]):
            log_range = log_ranges.get(savings.shape[axis], 0.0)
            width = abs(log_range) or _USUAL_LOG_CAPITAL_RANGE
            observed[axis] = [np.ptp(savings[..., band], axis=axis).mean() for band in bands]
            predicted[axis] = [self._predicted_effect(name, x, width) for x in wealth]
            penalty += _ZIGZAG_WEIGHT * self._zigzag(of_rich, axis, name)
            rises_with_grid = log_range * np.diff(of_rich, axis=axis).mean() > 0
            if name == AGGREGATE_CAPITAL.name and rises_with_grid and wealth[1] > _USUAL_WEALTH[1]:
                penalty += _WRONG_SIGN_PENALTY
        observed = observed.clip(min=_MIN_RELATIVE_EFFECT * observed.max())
        predicted = predicted.clip(min=_MIN_RELATIVE_EFFECT * predicted.max())
        log_ratios = np.log(observed[:, 0] / predicted[:, 0])
        size_loss = np.sum((log_ratios - log_ratios.mean()) ** 2) / 2
        growth_loss = np.sum(
            (_share_due_to_wealth(observed) - _share_due_to_wealth(predicted)) ** 2
        )
        return float(size_loss + _GROWTH_WEIGHT * growth_loss + penalty)

    def _nodes_within(self, low: float, high: float) -> NDArray[np.bool_]:
        """Or else the nearest. The last is left out, since savings are often capped there."""
        wealth = self.capital / self.economy.mean_capital
        distance = np.abs(wealth - wealth.clip(low, high))
        distance[wealth.argmax()] = np.inf
        return distance == distance.min()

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
            "patience": 0.1 * (2 + wealth) * spread / impatience,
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

    def _zigzag(self, savings: Floats, axis: int, name: str) -> float:
        """1 − range / total variation, from the lowest state up: 0 if savings are monotone."""
        order = np.argsort(self._levels(name, savings.shape[axis]), kind="stable")
        variation = min(
            np.abs(np.diff(savings.take(nodes, axis), axis=axis)).sum()
            for nodes in (order, len(order) - 1 - order)
        )
        return float(1 - np.ptp(savings, axis=axis).sum() / variation) if variation else 0.0

    def _direction(self, savings: Floats, axis: int, name: str) -> float:
        """From 1 if the states are in the economy's order at every node, to −1 if reversed.

        At each node, savings covary more with the states' levels in the one order than in the
        other. They need not be monotone: under very persistent income, only the top earners save
        much. The poor are left out, since they may be constrained, or save less in a boom. Income
        is judged on the employed, since the unemployed save less the more they expect to earn.
        Income that is nearly permanent hardly moves the savings of the rich, so the others decide.
        """
        if name == "income_state" and self.economy.has_unemployment:
            savings = savings.take([1], axis - 1)
        is_rich = self.capital >= min(self.economy.mean_capital, self.capital.max())
        by_state = np.moveaxis(savings, axis, -1)
        levels = self._levels(name, savings.shape[axis])
        votes = np.sign((by_state - by_state[..., ::-1]) @ (levels - levels[::-1]))
        direction = _net_share(votes[..., is_rich])
        if (
            name == "income_state"
            and abs(direction) < _MIN_AGREEMENT
            and votes[..., ~is_rich].any()
        ):
            return _net_share(votes[..., ~is_rich])
        return direction


def _net_share(votes: Floats) -> float:
    return float(votes.sum() / np.abs(votes).sum()) if votes.any() else 1.0


def _share_due_to_wealth(effects: Floats) -> Floats:
    """From effects [variable, (usual wealth, high wealth)]."""
    return (1 - effects[:, 0] / effects[:, 1]).clip(min=0)
