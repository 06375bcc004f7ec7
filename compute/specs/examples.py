"""Models written as equations, for the examples of several kinds of job."""

from typing import Any

AIYAGARI_AS_EQUATIONS: dict[str, Any] = {
    "preferences": {"discount_factor": 0.96, "risk_aversion": 2},
    "income": {"type": "ar1", "persistence": 0.9, "unconditional_sd": 0.4},
    "budget": {"resources": "(1 + r)*assets + w*skill"},
    "parameters": {"alpha": 0.36, "delta": 0.08, "Z": 1},
    "variables": {"K": 6, "r": 0.03, "w": 1},
    "equations": [
        "r = alpha*Z*K(-1)^(alpha - 1) - delta",
        "w = (1 - alpha)*Z*K(-1)^alpha",
        "K = mean(savings)",
    ],
}
THREE_EQUATIONS: dict[str, Any] = {
    "parameters": {"sigma": 2, "beta": 0.99, "kappa": 0.1, "phi_pi": 1.5, "m": 0},
    "variables": {"x": 0, "pi": 0, "i": 0},
    "equations": [
        "x = x(+1) - (i - pi(+1))/sigma",
        "pi = beta*pi(+1) + kappa*x",
        "i = phi_pi*pi + m",
    ],
}
