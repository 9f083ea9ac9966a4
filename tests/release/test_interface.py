"""The released interface still holds. Never regenerate a snapshot: add one for each release."""

import json
from pathlib import Path

import pytest
from release.interface import broken_facts, interface_facts

from neurofold.experiments import cli
from neurofold.features import csp

SNAPSHOTS = sorted((Path(__file__).parent / "stored").glob("interface-*.json"))


def broken_since(snapshot):
    return broken_facts(json.loads(snapshot.read_text("utf-8")), interface_facts())


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.stem)
def test_nothing_released_is_removed_or_changed(snapshot):
    assert broken_since(snapshot) == []


def test_a_removed_flag_is_noticed(monkeypatch):
    def ui(workspace: Path = Path("runs")):
        pass

    command = next(each for each in cli.app.registered_commands if each.callback.__name__ == "ui")
    monkeypatch.setattr(command, "callback", ui)
    for snapshot in SNAPSHOTS:
        assert broken_since(snapshot) == ["command ui --port is gone"]


def test_a_moved_class_that_models_name_is_noticed(monkeypatch):
    monkeypatch.setattr(csp.CSPStep, "__module__", "neurofold.features.spatial")
    assert broken_since(SNAPSHOTS[0]) == ["stored type neurofold.features.csp.CSPStep is gone"]


def test_additions_pass_and_changed_defaults_and_new_required_arguments_do_not():
    released = {"f": "exists", "f(a)": "1", "f(b)": "required"}
    assert broken_facts(released, released | {"f(b)": "0", "f(c)": "2", "g": "exists", "g(a)": "required"}) == []
    assert broken_facts(released, released | {"f(a)": "2"}) == ["f(a) was 1, and is 2"]
    assert broken_facts(released, released | {"f(c)": "required"}) == ["f(c) is new, and has no default"]
