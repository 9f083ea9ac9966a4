import optuna
import pytest

from neurofold.experiments.sweeps.journal import open_journal, open_study


@pytest.mark.parametrize("ending", [b"", b"\n", b"\xff\x00\n"])
def test_a_damaged_last_line_costs_only_its_trial(tmp_path, ending):
    path = tmp_path / "a.journal"

    def add(*values):
        with open_journal(path) as storage:
            study = open_study(storage, "search")
            study.add_trials([optuna.trial.create_trial(value=value) for value in values])
            return [trial.value for trial in study.trials]

    add(1, 2)
    *lines, last = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines) + last[:40] + ending)
    assert add(3) == add() == [1, 3]
