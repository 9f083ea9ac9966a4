"""Each named demo's recordings hold what it says, and `init` needs no help with them."""

import pytest
from cohorts import scored

from neurofold.data import InputError
from neurofold.experiments import demo, init
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.workspace.demos import DEMOS, demo_experiment, demo_folder

IN_INITS_FILE = {
    "erp": "type: xdawn",
    "ssvep": "frequencies: [10, 12, 15]",
    "patients": "column: group",
    "regression": "data.target.column=severity",
}


@pytest.mark.long
@pytest.mark.parametrize("name", DEMOS)
def test_the_effect_is_found_and_init_knows_the_kind_of_study(name, tmp_path):
    folder = demo_folder(name, tmp_path, Context())
    assert folder == tmp_path / "simulated" / name
    assert IN_INITS_FILE[name] in init(folder, tmp_path / "e.yaml").read_text("utf-8")
    document = demo_experiment(name, folder)
    name_of_first, first = next(iter(document["features"].items()))
    one_pipeline = {"features": {name_of_first: first}, "decoders": document["decoders"][:1]}
    results = scored(document | one_pipeline, cache=tmp_path / "cache")
    assert results.simulated
    assert results.summary["above_chance"].all()


def test_an_unknown_name_gets_the_choices(tmp_path):
    with pytest.raises(InputError, match="no demo 'p300'.*erp"):
        demo("p300", workspace=tmp_path)
