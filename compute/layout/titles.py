"""What a job is called: its economy, then what was done with it."""

from compute.kinds import KINDS
from compute.layout.fields import Document, spec_classes
from compute.layout.inputs import departures, model_of, preset_of
from compute.specs.equation_model import is_written
from compute.specs.presets import PRESETS

_ECONOMIES = {
    "model-b": "Model B",
    "krusell-smith-1998": "Krusell and Smith (1998)",
    "krusell-smith-unit-hours": "Krusell-Smith with unit hours",
    "krusell-smith-home-income": "Krusell-Smith with home income",
    "krusell-smith-stochastic-beta": "Krusell-Smith with stochastic β",
}
"""Any other preset goes by the words before the colon in its description."""
_BY_MARKET = {
    "production": "Aiyagari economy",
    "bond": "Huggett economy",
    "fixed_prices": "Economy at fixed prices",
    "new_keynesian": "HANK economy",
}


def title_of(job: Document) -> str:
    """Such as "Aiyagari (1994): steady state"."""
    kind = KINDS.get(job["kind"])
    spec = job["spec"]
    task = (kind.title if kind else "") or job["kind"].replace("_", " ")
    method = spec.get("method")
    if isinstance(method, dict):
        words = method["name"].replace("krusell_smith", "Krusell-Smith").replace("_", " ")
        task = task.replace("{method}", words)
    task = task.replace("{method}", "our own steady state")
    task = task.replace("{name}", str(spec.get("name")))
    economy = economy_of(job)
    return f"{economy}: {task}" if economy else task[:1].upper() + task[1:]


def economy_of(job: Document) -> str:
    """Empty if the job does not say."""
    if preset := preset_of(job):
        words, colon, _ = PRESETS[preset].description.partition(":")
        described = words.removeprefix("After ") if colon else f"The {preset} economy"
        name = _ECONOMIES.get(preset, described)
        return f"{name}, modified" if departures(job) else name
    if model := model_of(job):
        if is_written(model):
            return "Model as equations"
        market = model.get("market")
        by_market = _BY_MARKET.get(str(isinstance(market, dict) and market.get("type")), "Economy")
        if model.get("life_cycle"):
            return "Life-cycle economy"
        return "Krusell-Smith economy" if model.get("shocks") else by_market
    kind = KINDS.get(job["kind"])
    inner = job["spec"].get("job")
    if isinstance(inner, dict):
        return _default_economy(inner.get("kind"))
    # A job that names another takes that one's model.
    return (job.get("result") or {}).get("economy") or (kind.economy if kind and not inner else "")


def _default_economy(kind: object) -> str:
    """For a sweep, whose job is kept as it was written."""
    for spec in spec_classes(kind):
        model = spec.model_fields["model"].get_default(call_default_factory=True, validated_data={})
        return economy_of({"kind": kind, "spec": {"model": model and model.preset}})
    return ""
