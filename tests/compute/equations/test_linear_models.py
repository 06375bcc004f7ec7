"""Models without households, against the generalized Schur form (Klein, 2000)."""

import numpy as np
import pytest
from scipy.linalg import ordqz

from compute.errors import NoSolution
from tests.compute.equations.models import AIYAGARI, NEW_KEYNESIAN, edited, failure, shocked, solved

PASSIVE = edited(NEW_KEYNESIAN, parameters={"phi": 0.8})
FISCAL_THEORY = edited(PASSIVE, "b = (b(-1) + i(-1) - pi)/beta", variables={"b": 0})
COMPARED = 30


def by_schur(lag, now, lead, shock, persistence=0.5):
    """[t, variable], where lag x(-1) + now x + lead x(+1) + shock m = 0 and m opens at 0.01.

    None unless there is exactly one stable path.
    """
    n = len(shock)
    zero = np.zeros((n, n))
    ahead = np.block([[np.eye(n), zero], [zero, lead]])
    behind = np.block([[zero, np.eye(n)], [-lag, -now]])
    _, _, alpha, beta, _, z = ordqz(behind, ahead, sort="iuc", output="complex")
    if (np.abs(alpha) < np.abs(beta)).sum() != n or np.linalg.cond(z[:n, :n]) > 1e9:
        return None
    by_state = (z[n:, :n] @ np.linalg.inv(z[:n, :n])).real
    by_shock = -np.linalg.solve(now + lead @ by_state + persistence * lead, shock)
    path = [np.zeros(n)]
    for period in range(COMPARED):
        path.append(by_state @ path[-1] + 0.01 * persistence**period * by_shock)
    return np.array(path[1:])


def fiscal_theory_by_schur(phi=0.8, beta=0.99):
    lag = np.zeros((4, 4))
    lead = np.zeros((4, 4))
    lag[3, 2:] = -1 / beta
    lead[:2, :2] = [[-1, -1], [0, -beta]]
    now = np.array([[1, 0, 1, 0], [-0.1, 1, 0, 0], [0, -phi, 1, 0], [0, 1 / beta, 0, 1]])
    return by_schur(lag, now, lead, np.array([0, 0, -1, 0]))


def assert_responses(result, names, expected, tables=("responses", "nonlinear_responses")):
    for table in tables:
        found = np.array([result.tables[table][name][:COMPARED] for name in names]).T
        assert found == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("phi", [0, 0.8, 0.95])
@pytest.mark.parametrize(
    "model",
    [
        FISCAL_THEORY,
        edited(FISCAL_THEORY, replacing={2: "i = phi*pi + psi*b + m"}, parameters={"psi": 0}),
        edited(FISCAL_THEORY, "p = p(-1) + pi", variables={"p": 0}),
    ],
    ids=["two-blocks", "one-block-by-a-zero", "with-a-price-level"],
)
def test_the_fiscal_theory_of_the_price_level(model, phi):
    result, _ = solved(shocked(edited(model, parameters={"phi": phi}), nonlinear=True))
    assert_responses(result, ["x", "pi", "i", "b"], fiscal_theory_by_schur(phi))


def test_a_deficit_is_inflated_away_at_once_under_a_peg():
    """Nominal debt is given, so B/P is the present value of surpluses at the new price level."""
    model = {
        "parameters": {"beta": 0.96, "s": 0.04},
        "variables": {"pi": 0, "b": 1},
        "equations": ["1 + pi(+1) = 1", "b = b(-1)/(beta*(1 + pi)) - s"],
    }
    job = {"kind": "transition", "model": model, "paths": {"s": [-0.06, -0.06]}}
    inflation = solved(job)[0].tables["path"]["pi"]
    assert inflation[0] == pytest.approx(1 / (1 - 0.1 - 0.96 * 0.1) - 1)
    assert inflation[1:] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("income", ["x", "x + b"])
def test_a_fiscal_theory_that_is_not_solved_is_refused_for_that_reason(income):
    model = edited(
        AIYAGARI,
        *FISCAL_THEORY["equations"],
        parameters=FISCAL_THEORY["parameters"],
        variables=FISCAL_THEORY["variables"],
        budget={"resources": f"(1 + r)*assets + w*skill + {income}"},
    )
    assert "fiscal theory of the price level" in str(failure(shocked(model, periods=60)))


def random_linear_model(seed):
    """Sparse, so that it falls into blocks, of which some explode and some are indeterminate."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))
    lag, now, lead = (rng.normal(size=(3, n, n)) * (rng.random((3, n, n)) < 0.3)).round(2)
    np.fill_diagonal(now, 1)
    shock = rng.normal(size=n).round(2)
    names = [f"x{column}" for column in range(n)]
    equations = [
        " + ".join(
            f"({matrix[row, column]})*{name}{date}"
            for matrix, date in ((lag, "(-1)"), (now, ""), (lead, "(+1)"))
            for column, name in enumerate(names)
            if matrix[row, column]
        )
        + f" + ({shock[row]})*m"
        for row in range(n)
    ]
    model = {"parameters": {"m": 0}, "variables": dict.fromkeys(names, 0), "equations": equations}
    return model, by_schur(lag, now, lead, shock)


@pytest.mark.parametrize("seed", range(60))
def test_a_random_linear_model_is_solved_or_refused_as_its_roots_say(seed):
    model, expected = random_linear_model(seed)
    job = shocked(model, nonlinear=True)
    if expected is None:
        with pytest.raises(NoSolution):
            solved(job)
    else:
        assert_responses(solved(job)[0], model["variables"], expected)
