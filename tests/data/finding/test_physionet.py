import mne
import pytest
from cohorts import EEGMMIDB, cohort_of, make_raw

from neurofold.data import InputError
from neurofold.experiments import run


def test_presets_use_whoever_is_in_the_folder(tmp_path, monkeypatch):
    for seed, (person, number) in enumerate(
        (person, number) for person in ("S007", "S090") for number in ("04", "06", "08", "12")
    ):
        (tmp_path / "eegmmidb" / person).mkdir(parents=True, exist_ok=True)
        make_raw(seed).export(tmp_path / "eegmmidb" / person / f"{person}R{number}.edf")
    monkeypatch.setenv("NEUROFOLD_REAL_DATA", str(tmp_path))
    cohort = cohort_of("physionet-rhythm")
    assert cohort.subjects == ["S007", "S090"] and len(cohort.people[0].parts) == 3


@pytest.fixture
def downloads(tmp_path, monkeypatch):
    monkeypatch.delenv("NEUROFOLD_REAL_DATA", raising=False)
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    return lambda stand_in: monkeypatch.setattr(mne.datasets.eegbci, "load_data", stand_in)


def test_offline_is_one_message_after_the_size(downloads, tmp_path, capsys):
    def offline(*arguments, **options):
        raise ConnectionError

    downloads(offline)
    with pytest.raises(InputError, match="NEUROFOLD_REAL_DATA"):
        run("physionet-full", workspace=tmp_path / "runs")
    assert "327 eegmmidb files, about 850 MB" in capsys.readouterr().err


def test_only_what_is_missing_is_fetched(downloads):
    asked = []

    def fetch(person, number, path, **options):
        asked.append((person, number))
        (folder := path / "MNE-eegbci-data/files/eegmmidb/1.0.0" / f"S{person:03}").mkdir(parents=True, exist_ok=True)
        make_raw(number).export(folder / f"S{person:03}R{number:02}.edf")

    downloads(fetch)
    for _ in range(2):
        cohort_of({"data": EEGMMIDB | {"select": {"subject": "S002", "run": [4, 8]}, "window": [0, 1]}})
    assert asked == [(2, 4), (2, 8)]
