import numpy as np
import pytest
from cohorts import in_memory, planned, trials
from scipy.signal import welch

from neurofold.data import InputError
from neurofold.features import Aperiodic

EXPONENTS = np.array([0.5, 1.0, 1.5, 2.0])


def planted(alpha, seconds=120, n_trials=8):
    """A channel for each exponent, with 1e-10 V²/Hz at 1 Hz, and a peak of ``alpha`` decades at 10 Hz."""
    frequencies = np.fft.rfftfreq(100 * seconds, 0.01)
    peak = alpha * np.exp(-((frequencies - 10) ** 2) / 2)
    density = 10 ** (-10 - EXPONENTS[:, None] * np.log10(np.maximum(frequencies, 0.5)) + peak)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((n_trials, 4, 100 * seconds)))
    return np.fft.irfft(white * np.sqrt(50 * density))


def table_of(X, **options):
    feature = Aperiodic(sfreq=100, segment_seconds=2, **options)
    values = feature.fit_transform(X).mean(axis=0)
    columns = feature.columns_.assign(value=values, name=lambda table: table["measure"] + table["band"])
    return columns.pivot(index="place", columns="name", values="value")


@pytest.mark.parametrize("alpha", [0, 1])
def test_a_planted_slope_is_found_and_a_peak_shows_only_in_its_band(alpha):
    table = table_of(planted(alpha))
    np.testing.assert_allclose(table["exponent"], EXPONENTS, atol=0.06)
    np.testing.assert_allclose(table["offset"], -10, atol=0.08)
    np.testing.assert_allclose(table["periodicalpha"], alpha * 0.977 * np.sqrt(2 * np.pi) / 5, atol=0.06)
    np.testing.assert_allclose(table[["periodictheta", "periodicbeta"]], 0, atol=0.05)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_agrees_with_fooof():
    fooof = pytest.importorskip("fooof")
    X = planted(1, n_trials=1)
    group = fooof.FOOOFGroup(peak_width_limits=(1, 8), min_peak_height=0.2, verbose=False)
    group.fit(*welch(X[0], 100, nperseg=200), [2, 30])
    np.testing.assert_allclose(table_of(X)[["offset", "exponent"]], group.get_params("aperiodic_params"), atol=0.05)


def test_a_flat_channel_is_finite_and_default_bands_follow_the_fit():
    X = planted(0, seconds=4)
    X[:, 0] = 0
    table = table_of(X, fit_band=(6, 40))
    assert np.isfinite(table).all(axis=None) and "periodictheta" not in table and "periodicalpha" in table


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fit_band": (0, 30)}, "starts at 0"),
        ({"fit_band": (2, 60)}, "Nyquist"),
        ({"fit_band": (8, 11)}, "holds 4 frequencies"),
        ({"bands": {"gamma": (30, 40)}}, "'gamma' reaches outside"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        Aperiodic(sfreq=100, **options).fit(planted(0, seconds=2))


@pytest.mark.parametrize(("band", "is_noted"), [([8, 30], True), ([1, 40], False)])
def test_a_fit_over_the_edge_of_the_filter_is_noted(band, is_noted):
    plan, _ = planned(
        {"preprocess": {"band": band}, "features": ["aperiodic"], "decoders": ["lda"]}, in_memory(*trials())
    )
    assert any("filter's slope" in note for note in plan.notes) == is_noted
