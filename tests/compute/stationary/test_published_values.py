"""Every expected value is a check value from a separate fine-grid implementation."""

import tomllib
from pathlib import Path

import pytest

from compute.kinds import parse_job, run_job
from tests.compute.stationary.jobs import steady

EXAMPLES = Path(__file__).parents[3] / "examples"

# Rows: s.d. 0.2 then 0.4, each at persistence 0, 0.3, 0.6, 0.9. Columns: risk aversion 1, 3, 5.
AIYAGARI_RATES_PCT = [
    *(4.1450, 4.0881, 4.0140),
    *(4.1272, 4.0236, 3.8908),
    *(4.0871, 3.8784, 3.6175),
    *(3.9535, 3.3727, 2.6761),
    *(4.0598, 3.7851, 3.4516),
    *(3.9759, 3.4932, 2.9382),
    *(3.8036, 2.9162, 1.9989),
    *(3.3966, 1.5150, -0.0855),
]


def example(name):
    return run_job(tomllib.loads((EXAMPLES / f"{name}.toml").read_text()))


def test_aiyagaris_table():
    rates = example("aiyagari-table").tables["results"]["interest_rate"]
    assert 100 * rates == pytest.approx(AIYAGARI_RATES_PCT, abs=0.003)


def test_seven_tauchen_states_overstate_the_risk():
    assert steady().income.log_sd == pytest.approx(0.468, abs=5e-4)
    finer = steady(income={"states": 27}, preferences={"risk_aversion": 5})
    # The check value has two digits, 0.66, and Kirkby's replication has 0.68.
    assert 0.66 <= 100 * finer.interest_rate < 0.67


def test_huggetts_bond_prices():
    prices = example("huggett-table").tables["results"]["bond_price"]
    assert prices == pytest.approx([1.01278, 0.99800, 0.99503, 0.99411], abs=5e-5)


@pytest.mark.parametrize(
    ("name", "row", "utility", "consumption"),
    [
        ("unemployment", 0, (0.4365, 0.5471, -0.6492), (0.2609, 0.3279, -0.3775)),
        ("unemployment", 1, (0.3100, 0.4189, -0.7600), (0.1875, 0.2541, -0.4476)),
        ("tax", 0, (8.4563, 8.4047, 8.9810), (1.7859, 1.7846, 1.7985)),
        ("tax", 1, (3.7273, 3.7009, 3.9957), (0.8128, 0.8113, 0.8277)),
    ],
    ids=["1a", "1b", "2a", "2b"],
)
def test_cozzis_reforms(name, row, utility, consumption):
    results = example(f"cozzi-{name}-reforms").tables["results"]

    def by_group(measure):
        return [results[f"welfare.{g}.{measure}"][row] for g in ("all", "employed", "unemployed")]

    assert by_group("utility_change_pct") == pytest.approx(utility, abs=0.003)
    assert by_group("consumption_equivalent_pct") == pytest.approx(consumption, abs=0.003)
    # Cozzi's equation 12 with the sign turned, at his risk aversion of 1.5.
    expected = 100 * (1 - (1 + utility[0] / 100) ** -2)
    assert by_group("cozzi_equivalent_pct")[0] == pytest.approx(expected, abs=0.006)


def test_cozzis_economy_before_the_reform():
    before = steady("cozzi")
    assert 100 * before.interest_rate == pytest.approx(2.05756, abs=2e-5)
    assert before.share_in_debt == pytest.approx(0.083, abs=5e-4)


def test_the_lectures_capital_tax():
    result = example("capital-tax-transition")
    summary, welfare = result.summary, result.summary.welfare
    rates = [100 * end.interest_rate for end in (summary.before, summary.after)]
    assert rates == pytest.approx([1.5150, 1.8850], abs=0.003)
    capital = result.tables["path"]["capital"][[0, 1, 10, 25, -1]]
    assert capital == pytest.approx([7.9975, 7.9717, 7.7956, 7.6446, 7.5347], abs=0.002)
    gains = [welfare.mean_gain_pct, welfare.utilitarian_gain_pct, welfare.steady_state_gain_pct]
    assert gains == pytest.approx([0.897, 1.280, 0.122], abs=0.005)
    assert welfare.share_gaining == pytest.approx(0.859, abs=0.005)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_example_specs_are_valid_and_survive_being_stored(path):
    _, spec = parse_job(tomllib.loads(path.read_text()))
    assert parse_job(spec.model_dump(mode="json"))[1] == spec
