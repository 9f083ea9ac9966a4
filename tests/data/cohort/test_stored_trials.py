import numpy as np
import pytest

from neurofold.data.cohort.stored_trials import stored_form, trials_of
from neurofold.data.signals import Layout

KINDS = ("mag", "grad", "grad") * 8
LAYOUT = Layout(sfreq=100.0, tmin=0, n_times=50, ch_names=tuple(map(str, range(24))), ch_types=KINDS)
UNITS = np.where(np.array(KINDS) == "mag", 1e-13, 4e-12)[:, None]


def meg(sizes):
    rng = np.random.default_rng(0)
    fields = rng.standard_normal((24, len(sizes))) * sizes
    return (UNITS * (fields @ rng.standard_normal((10, len(sizes), 50)))).astype(np.float32)


@pytest.mark.parametrize("sizes", [[1] * 6, [1] * 5 + [1e-5]], ids=["alike", "one is faint"])
def test_only_the_filled_dimensions_are_stored_and_the_trials_come_back(sizes):
    trials = meg(sizes)
    trials[:, 3] = 0
    entry = stored_form(trials, LAYOUT)
    assert entry["trials"].shape == (10, 6, 50)
    assert trials_of(entry).dtype == np.float32
    assert not trials_of(entry)[:, 3].any()
    np.testing.assert_allclose(trials_of(entry) / UNITS, trials / UNITS, atol=2e-6)


@pytest.mark.parametrize("n_trials", [0, 10])
def test_trials_of_full_rank_are_stored_as_they_are(n_trials):
    trials = meg([1] * 24)[:n_trials]
    assert trials_of(stored_form(trials, LAYOUT)) is trials
