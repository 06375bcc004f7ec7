from pydantic import Field

from compute.specs.base import Spec


class Preferences(Spec):
    """Expected discounted utility, with u(c) = (c^(1-γ) - 1)/(1 - γ), or log c at γ = 1."""

    discount_factor: float = Field(gt=0, lt=1)
    """β, the weight on next period's utility."""
    risk_aversion: float = Field(gt=0, le=50)
    """γ, relative risk aversion. 1 is log utility."""
