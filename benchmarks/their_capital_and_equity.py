"""The case `capital-and-equity`, written for the sequence-jacobian package.

As its manual advises, the steady state is in closed form but for β, and equations in one variable
are solved blocks, which leaves four unknowns.
"""

from contextlib import redirect_stdout
from types import SimpleNamespace
from typing import Any

import numpy as np
import sequence_jacobian as sj
from sequence_jacobian.hetblocks import hh_sim

from compute.numerics.arrays import Floats

POINTS = 500
TOP = 1000
UNKNOWNS = ["Y", "w", "pi", "K"]
TARGETS = ["price_setting", "wage_setting", "investing", "excess_assets"]


# The package wires blocks together by the names of their arguments and returned variables.
# ruff: noqa: RET504, E741
def grids(persistence: Any, unconditional_sd: Any) -> Any:
    skill, _, Pi = sj.grids.markov_rouwenhorst(persistence, unconditional_sd, 7)
    a_grid = sj.grids.agrid(amax=TOP, n=POINTS)
    return skill, Pi, a_grid


def income(pay: Any, T: Any, skill: Any) -> Any:
    y = pay * skill + T
    return y


@sj.simple
def firms(Y: Any, K: Any, w: Any, z: Any, Zbar: Any, alpha: Any, delta: Any, psi: Any) -> Any:
    N = (Y / (Zbar * z.apply(np.exp)) / K(-1) ** alpha) ** (1 / (1 - alpha))
    mc = w * N / (1 - alpha) / Y
    I = K - (1 - delta) * K(-1) + psi / 2 * (K / K(-1) - 1) ** 2 * K(-1)
    Q = 1 + psi * (K / K(-1) - 1)
    div = Y - w * N - I
    # A lead of what has a lag is cut off at the horizon, which stalls Newton's steps.
    next_N = (Y(+1) / (Zbar * z(+1).apply(np.exp)) / K**alpha) ** (1 / (1 - alpha))
    change = K(+1) / K - 1
    rental = alpha / (1 - alpha) * w(+1) * next_N / K
    payoff = rental + 1 - delta + psi * change * (1 + change / 2)
    return N, mc, I, Q, div, payoff


@sj.solved(unknowns={"i": (-0.1, 0.1)}, targets=["rule"], solver="brentq")
def central_bank(
    i: Any, pi: Any, Y: Any, m: Any, rstar: Any, rho_i: Any, phi_pi: Any, phi_y: Any
) -> Any:
    wanted = rstar + phi_pi * pi + phi_y * (Y / Y.ss).apply(np.log)
    rule = rho_i * i(-1) + (1 - rho_i) * wanted + m - i
    rr = (1 + i) / (1 + pi(+1)) - 1
    rb = (1 + i(-1)) / (1 + pi) - 1
    return rule, rr, rb


@sj.solved(unknowns={"p": (1, 100)}, targets=["pricing"], solver="brentq")
def equity(p: Any, div: Any, rr: Any) -> Any:
    pricing = (div(+1) + p(+1)) / (1 + rr) - p
    return pricing


@sj.solved(unknowns={"B": (0, 10)}, targets=["deficit"], solver="brentq")
def treasury(
    B: Any, rb: Any, w: Any, N: Any, G: Any, T: Any, tau0: Any, phi_b: Any, Bbar: Any
) -> Any:
    tau = tau0 + phi_b * (B(-1) - Bbar)
    deficit = (1 + rb) * B(-1) + G + T - tau * w * N - B
    pay = (1 - tau) * w * N
    return deficit, pay


@sj.simple
def fund(div: Any, p: Any, rb: Any, B: Any) -> Any:
    r = (div + p + (1 + rb) * B(-1)) / (p(-1) + B(-1)) - 1
    return r


@sj.simple
def prices(pi: Any, mc: Any, Y: Any, rr: Any, kappa_p: Any, mu_p: Any) -> Any:
    ahead = Y(+1) / Y * (1 + pi(+1)).apply(np.log) / (1 + rr)
    price_setting = kappa_p * (mc - 1 / mu_p) + ahead - (1 + pi).apply(np.log)
    return price_setting


@sj.simple
def unions(
    pi: Any,
    w: Any,
    N: Any,
    pay: Any,
    C: Any,
    beta: Any,
    eis: Any,
    vphi: Any,
    frisch: Any,
    kappa_w: Any,
    mu_w: Any,
) -> Any:
    gap = vphi * N ** (1 + 1 / frisch) - pay * C ** (-1 / eis) / mu_w
    growth = ((1 + pi) * w / w(-1)).apply(np.log)
    next_growth = ((1 + pi(+1)) * w(+1) / w).apply(np.log)
    wage_setting = kappa_w * gap + beta * next_growth - growth
    return wage_setting


@sj.simple
def markets(rr: Any, Q: Any, payoff: Any, A: Any, p: Any, B: Any) -> Any:
    investing = payoff - (1 + rr) * Q
    excess_assets = A - p - B
    return investing, excess_assets


class TheirCapitalAndEquity:
    def __init__(self, model: dict[str, Any]) -> None:
        self.households = hh_sim.hh.add_hetinputs([grids, income])
        blocks = [firms, central_bank, equity, treasury, fund, prices, unions, markets]
        self.model = sj.create_model([self.households, *blocks])
        self.given = model["parameters"] | {
            "eis": 1 / model["preferences"]["risk_aversion"],
            "persistence": model["income"]["persistence"],
            "unconditional_sd": model["income"]["unconditional_sd"],
        }

    def steady_state(self) -> Any:
        """Given a bracket around β, which our solver does without."""
        x = SimpleNamespace(**self.given, Y=1.0, pi=0.0)
        x.r = x.rstar
        x.K = x.alpha / x.mu_p / (x.r + x.delta)
        x.Zbar = x.K**-x.alpha
        x.w = (1 - x.alpha) / x.mu_p
        x.tau0 = (x.r * x.Bbar + x.G + x.T) / x.w
        x.pay = (1 - x.tau0) * x.w
        assets = (1 - x.w - x.delta * x.K) / x.r + x.Bbar
        found = self.households.solve_steady_state(
            vars(x), {"beta": (0.96, 0.985)}, {"A": assets}, solver="brentq"
        )
        x.beta = found["beta"]
        x.vphi = x.pay * found["C"] ** (-1 / x.eis) / x.mu_w
        return self.model.steady_state(vars(x))

    def linear(
        self, steady: Any, shocks: dict[str, Floats], series: list[str]
    ) -> dict[str, Floats]:
        periods = len(next(iter(shocks.values())))
        G = self.model.solve_jacobian(steady, UNKNOWNS, TARGETS, list(shocks), series, periods)
        return {f"{z}.{x}": G[x][z] @ path for z, path in shocks.items() for x in series}

    def nonlinear(
        self, steady: Any, shocks: dict[str, Floats], series: list[str]
    ) -> dict[str, Floats]:
        paths = {}
        for z, path in shocks.items():
            # Solved blocks print their steps. The tolerance is ours.
            with redirect_stdout(None):
                found = self.model.solve_impulse_nonlinear(
                    steady, UNKNOWNS, TARGETS, {z: path}, tol=1e-8
                )
            paths |= {f"{z}.{x}": found[x] for x in series}
        return paths
