from compute.kinds import KINDS
from compute.specs.sweep import CELL_SPECS


def test_a_sweep_takes_every_kind_that_has_a_model_and_does_not_fan_out():
    single = {name: kind.spec for name, kind in KINDS.items() if kind.chunk_function is None}
    with_a_model = {name: spec for name, spec in single.items() if "model" in spec.model_fields}
    # The kinds that score a solution belong to leaderboards.
    del with_a_model["submission"], with_a_model["baseline"]
    assert with_a_model == CELL_SPECS
