"""Who households are, and how they move between their own states.

A state s is an employment status, a skill and a type of patience, with the last changing fastest.
The three move independently. Only employment depends on the aggregate state z.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from compute.model.markets import Level
from compute.numerics.arrays import Floats, Integers
from compute.numerics.markov import stationary_shares


class MarkovProcess(NamedTuple):
    """A value for each state of a Markov chain."""

    levels: Floats
    chain: Floats
    shares: Floats

    @staticmethod
    def of(levels: Floats, chain: Floats) -> "MarkovProcess":
        return MarkovProcess(levels, chain, stationary_shares(chain))

    @staticmethod
    def constant(level: float) -> "MarkovProcess":
        return MarkovProcess(np.array([float(level)]), np.ones((1, 1)), np.ones(1))


class Employment(NamedTuple):
    """Arrays are by status, the unemployed first if there are any."""

    hours: Floats
    home_income: Floats
    moves: Floats
    """[z, z′, status, status′]"""
    shares: Floats
    """[status], or [status, z] with aggregate risk."""


@dataclass(frozen=True)
class Population:
    """Arrays are [s] unless they say otherwise."""

    patience: MarkovProcess
    """By type."""
    beta_type: Integers
    is_unemployed: NDArray[np.bool_]
    skill: Floats
    hours: Floats
    """Where households choose their hours, these multiply the choice."""
    home_income: Floats
    moves: Floats
    """[z, z′, s, s′]: P(s′ | z, z′, s)."""
    shares: Floats
    """[s] in a steady state, [s, period] on a path, and [s, z] with aggregate risk."""
    growth: Level = 0.0
    """The rate at which their number grows from this period to the next."""
    retired: Level = 0.0
    """The share of them that draws a pension."""

    @staticmethod
    def of(employment: Employment, skill: MarkovProcess, patience: MarkovProcess) -> "Population":
        sizes = len(employment.hours), len(skill.levels), len(patience.levels)
        status, level, kind = np.unravel_index(np.arange(math.prod(sizes)), sizes)
        return Population(
            patience=patience,
            beta_type=kind,
            is_unemployed=status < sizes[0] - 1,
            skill=skill.levels[level],
            hours=employment.hours[status],
            home_income=employment.home_income[status],
            moves=employment.moves[..., status[:, None], status]
            * skill.chain[level[:, None], level]
            * patience.chain[kind[:, None], kind],
            shares=(employment.shares[status].T * skill.shares[level] * patience.shares[kind]).T,
        )

    @cached_property
    def efficiency(self) -> Floats:
        """Units of labor."""
        return self.hours * self.skill

    @cached_property
    def unemployed_skill(self) -> Level:
        """U, per head of everyone."""
        return (self.skill * self.is_unemployed) @ self.shares

    @cached_property
    def chain(self) -> Floats:
        """[s, s′], without aggregate risk."""
        return np.ascontiguousarray(self.moves[0, 0])

    @property
    def ages(self) -> int:
        """With more than one, the rows are each age's states in turn, and `moves` is one age's."""
        return len(self.skill) // self.moves.shape[-1]

    @property
    def types(self) -> int:
        return len(self.patience.levels)

    @cached_property
    def discount_factors(self) -> Floats:
        return self.patience.levels[self.beta_type]

    def long_run_discount(self) -> float:
        """The spectral radius of diag(β)Π: the rate at which E[β₀β₁…βₜ] decays."""
        levels, chain, _ = self.patience
        if len(levels) == 1:
            return float(levels[0])
        return float(np.abs(np.linalg.eigvals(levels[:, None] * chain)).max())

    def averaged(self, frequencies: Floats) -> "Population":
        """With the mean flows between states, when each (z, z′) has this frequency."""
        flows = np.einsum("zy,sz,zyst->st", frequencies, self.shares, self.moves)
        shares = flows.sum(axis=1)
        return replace(self, moves=(flows / shares[:, None])[None, None], shares=shares)
