"""The grammar against Python's own arithmetic, and the derivatives against differences."""

import ast
import builtins
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

import compute
from compute.equations.evaluation import OPERATIONS, Dual, evaluate
from compute.equations.syntax import Call, Name, Source, parse_equation, parse_formula
from tests.compute.equations.models import AIYAGARI, NEW_KEYNESIAN, edited, refusal, shocked, solved

POINT = {"x": 0.7, "y": 1.9, "λ": 0.3}
IN_PYTHON = {"log": math.log, "exp": math.exp, "sqrt": math.sqrt, "pow": math.pow, **POINT}


def parsed(text):
    return parse_formula(Source("formula", text))


def at(point, formula):
    return evaluate(formula, lambda leaf: Dual.independent(point[leaf.name], leaf.name))


def random_formula(rng, depth):
    """With as few parentheses as the grammar allows, so that precedence decides its value."""

    def atom():
        if depth == 0 or rng.random() < 0.6:
            return rng.choice([*POINT, "2", "0.5", "3.", ".25", "1.5e-1", "2E+0"])
        one, other = (random_formula(rng, depth - 1) for _ in range(2))
        comparison = rng.choice(["<", "<=", ">", ">=", "==", "!="])
        choices = [f"{name}({one})" for name in ("", "", "log", "exp", "sqrt", "abs")]
        choices += [f"max({one}, {other})", f"min({one}, y, {other})"]
        return rng.choice([*choices, f"({one} {comparison} {other})"])

    def signs():
        return rng.choice(["", "", "", "-", "+", "--"])

    def factor():
        power = f"{rng.choice(['^', '**'])}{signs()}{atom()}" if rng.random() < 0.25 else ""
        return f"{signs()}{atom()}{power}"

    others = (rng.choice(["+", " - ", "*", " / "]) + factor() for _ in range(rng.randrange(4)))
    return factor() + "".join(others)


class RealPowers(ast.NodeTransformer):
    """Python's ** takes a negative base into the complex plane, where `math.pow` refuses it."""

    def visit_BinOp(self, node):
        self.generic_visit(node)
        is_power = isinstance(node.op, ast.Pow)
        return ast.Call(ast.Name("pow"), [node.left, node.right], []) if is_power else node


def formulas_with_values(count):
    """Those that Python finds a moderate number for."""
    rng = random.Random(0)
    while count:
        text = random_formula(rng, depth=2)
        tree = RealPowers().visit(ast.parse(text.replace("^", "**")))
        try:
            value = float(eval(ast.unparse(tree), dict(IN_PYTHON)))
        except (ArithmeticError, ValueError):
            continue
        if abs(value) < 1e6:
            count -= 1
            yield text, value


def test_a_formula_has_the_value_that_python_gives_it():
    for text, value in formulas_with_values(400):
        assert at(POINT, parsed(text)).value == pytest.approx(value, rel=1e-9, abs=1e-9), text


def test_derivatives_agree_with_central_differences():
    compared = 0
    for text, _ in formulas_with_values(200):
        formula = parsed(text)
        value, partials = at(POINT, formula)
        for name, level in POINT.items():
            up, down = (at(POINT | {name: level + step}, formula).value for step in (1e-6, -1e-6))
            is_smooth = abs(up - 2 * value + down) < 1e-9
            # The root of a comparison that is 0 has no derivative by the chain rule.
            if is_smooth and np.isfinite(slope := partials.get(name, 0)):
                compared += 1
                assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-5), text
    assert compared > 500


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("order", [("x", "y"), ("y", "x")])
def test_each_operation_has_its_derivative(operation, order):
    count = len(OPERATIONS[operation].slopes) or 2
    formula = Call(operation, tuple(map(Name, order[:count])))
    for name in order:
        up, down = (at(POINT | {name: POINT[name] + h}, formula).value for h in (1e-6, -1e-6))
        slope = at(POINT, formula).partials.get(name, 0)
        assert slope == pytest.approx((up - down) / 2e-6, abs=1e-7)


@pytest.mark.parametrize(
    "text", ["log(-x)", "sqrt(-x)", "(-x)^y", "max(log(-x), 1)", "log(-x) < 1"]
)
def test_what_is_undefined_is_never_a_number(text):
    assert np.isnan(at(POINT, parsed(text)).value)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("x(+1) = y(0);", "x(1) = y"),
        ("x ( - 2 )\n= − y", "x(-2) = -y"),
        ("steady_state(x) = x**2", "steady(x) = x^2"),
        ("lambda - x", "lambda - x = 0"),
    ],
)
def test_two_spellings_give_one_equation(one, other):
    assert parse_equation(Source("", one)) == parse_equation(Source("", other))


def test_formulas_that_differ_only_in_their_grouping_are_not_equal():
    assert len({parsed(text) for text in ("x - y - x", "x - (y - x)", "(x - y) - x")}) == 2


@pytest.mark.parametrize(
    "text", ["__import__('os')", "x.real", "[x for x in y]", "lambda: 1", "x if y else 1", "f'{x}'"]
)
def test_python_is_no_formula(text):
    job = shocked(edited(NEW_KEYNESIAN, replacing={2: f"i = {text}"}))
    assert refusal(job).field == "model.equations.2"


def test_no_solver_can_run_text_as_code():
    sources = list(Path(compute.__file__).parent.rglob("*.py"))
    assert sources
    for path in sources:
        calls = re.findall(r"(?<![\w.])(?:eval|exec|compile|__import__)\(", path.read_text("utf-8"))
        assert not calls, path


def test_a_users_text_reaches_no_compiler_through_a_library_either(monkeypatch):
    seen = []

    def watched(function):
        def watch(source, *others, **named):
            seen.append(str(source))
            return function(source, *others, **named)

        return watch

    model = edited(AIYAGARI, definitions={"telltale": "Z*K(-1)^alpha"})
    job = shocked(model, "Z", nonlinear=True, output="telltale")
    with monkeypatch.context() as patch:
        for name in ("eval", "exec", "compile"):
            patch.setattr(builtins, name, watched(getattr(builtins, name)))
        ast.parse("watched")
        result, _ = solved(job)
    assert result.tables["responses"]["telltale"][0] > 0
    assert seen[0] == "watched"
    assert not [source for source in seen if "telltale" in source or "K(-1)" in source]
