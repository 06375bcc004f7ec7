"""The value of a formula and its exact derivatives, by forward-mode automatic differentiation.

Each value carries its partial derivatives, and the chain rule gives those of f(a, b) as

    ∂f/∂x = f_a ∂a/∂x + f_b ∂b/∂x.

Values may be numbers or arrays that broadcast. What is undefined, such as log(−1), is NaN.
"""

import operator
from collections.abc import Callable, Hashable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from compute.equations.syntax import Constant, Name, Node
from compute.model.markets import Level

Partials = Mapping[Any, Level]


class Dual(NamedTuple):
    value: Level
    partials: Partials = MappingProxyType({})
    """By whatever names the independent quantities."""

    @staticmethod
    def independent(value: Level, key: Hashable) -> "Dual":
        return Dual(value, {key: 1.0})


class Operation(NamedTuple):
    value: Callable[..., Level]
    slopes: tuple[Callable[..., Level], ...] = ()
    """By each argument, from the value and the arguments. None for a step function."""


def _log_or_zero(base: Level) -> Level:
    """0^b is 0 for any positive b."""
    return np.log(np.where(base == 0, 1.0, base))


def _step(compare: Callable[[Level, Level], Level]) -> Operation:
    return Operation(lambda a, b: np.where(np.isnan(a - b), np.nan, compare(a, b))[()])


OPERATIONS: Mapping[str, Operation] = {
    "+": Operation(operator.add, (lambda f, a, b: 1.0, lambda f, a, b: 1.0)),
    "-": Operation(operator.sub, (lambda f, a, b: 1.0, lambda f, a, b: -1.0)),
    "*": Operation(operator.mul, (lambda f, a, b: b, lambda f, a, b: a)),
    "/": Operation(np.divide, (lambda f, a, b: np.divide(1, b), lambda f, a, b: -f / b)),
    "^": Operation(
        np.power, (lambda f, a, b: b * np.power(a, b - 1), lambda f, a, b: f * _log_or_zero(a))
    ),
    "neg": Operation(operator.neg, (lambda f, a: -1.0,)),
    "log": Operation(np.log, (lambda f, a: np.divide(1, a),)),
    "exp": Operation(np.exp, (lambda f, a: f,)),
    "sqrt": Operation(np.sqrt, (lambda f, a: 0.5 / f,)),
    "abs": Operation(np.abs, (lambda f, a: np.sign(a),)),
    "max": Operation(np.maximum, (lambda f, a, b: 1.0 * (a > b), lambda f, a, b: 1.0 * (a <= b))),
    "min": Operation(np.minimum, (lambda f, a, b: 1.0 * (a < b), lambda f, a, b: 1.0 * (a >= b))),
    "<": _step(operator.lt),
    "<=": _step(operator.le),
    ">": _step(operator.gt),
    ">=": _step(operator.ge),
    "==": _step(operator.eq),
    "!=": _step(operator.ne),
}


def evaluate(
    node: Node, look_up: Callable[[Name], Dual], operations: Mapping[str, Operation] = OPERATIONS
) -> Dual:
    def at(node: Node) -> Dual:
        if isinstance(node, Name):
            return look_up(node)
        if isinstance(node, Constant):
            return Dual(node.value)
        function, slopes = operations[node.operation]
        arguments = [at(part) for part in node.arguments]
        values = [argument.value for argument in arguments]
        value = function(*values)
        partials: dict[Any, Level] = {}
        for argument, slope in zip(arguments, slopes, strict=False):
            if argument.partials:
                add_partials(partials, slope(value, *values), argument.partials)
        return Dual(value, partials)

    with np.errstate(all="ignore"):
        return at(node)


def add_partials(total: dict[Any, Level], factor: Level, partials: Partials) -> None:
    """total += factor × partials"""
    for key, partial in partials.items():
        term = factor * partial
        total[key] = total[key] + term if key in total else term
