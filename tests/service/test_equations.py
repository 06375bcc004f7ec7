"""Models as equations, over HTTP and on the command line."""

import json
import tomllib

import bewley
from tests.service import support

GREEK = {"parameters": {"ε": 0}, "variables": {"π": 0}, "equations": ["π = 0.5*π(-1) + ε"]}


def test_the_service_and_the_command_give_the_same_equations(service):
    model = bewley.equations("huggett")
    assert service.client.equations("huggett") == model
    for body in ("huggett", {"kind": "stationary", "model": "huggett"}, model):
        assert service.http.post("/v1/equations", json=body).json() == model
    printed = tomllib.loads(support.bewley("equations", "huggett").stdout)
    assert printed == {"kind": "stationary", "model": model}
    refused = service.http.post("/v1/equations", content=json.dumps({"preset": "model-b"}))
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "model.shocks")


def test_a_greek_shock_has_its_figure_and_the_model_its_latex(service):
    spec = {"kind": "impulse_response", "model": GREEK, "shocks": {"ε": {"size": 1}}}
    job = service.client.run(spec)
    figure = service.http.get(f"/v1/jobs/{job.id}/figures/responses_ε?format=json")
    assert figure.headers["content-disposition"].endswith("UTF-8''responses_%CE%B5.json")
    assert "figures/responses_%CE%B5" in service.http.get(f"/jobs/{job.id}").text
    latex = service.http.get(f"/v1/jobs/{job.id}/equations").text
    assert latex == job.latex()
    assert r"\pi _{t}=0.5\,\pi _{t-1}+\varepsilon _{t}" in latex
    built_in = service.client.run(support.QUICK_JOB)
    assert service.http.get(f"/v1/jobs/{built_in.id}/equations").status_code == 404
