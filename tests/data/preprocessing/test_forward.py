"""Forward-only filters and resampling, against MNE and a planted tone."""

from fractions import Fraction

import mne
import numpy as np
import pytest

from neurofold.data.preprocessing.forward import ForwardFilter
from neurofold.data.settings import PreprocessSettings

SIGNAL = np.random.default_rng(0).standard_normal((2, 3000))


def filtered(samples, ratio=Fraction(1), sfreq=250.0, **settings):
    return ForwardFilter(sfreq, PreprocessSettings(**settings), ratio)(samples)


@pytest.mark.parametrize(("method", "phase"), [("iir", "forward"), ("fir", "minimum")])
def test_the_band_pass_is_mnes(method, phase):
    expected = mne.filter.filter_data(SIGNAL, 250, 8, 30, method=method, phase=phase, verbose="error")
    np.testing.assert_allclose(filtered(SIGNAL, band=(8, 30), filter=method)[:, 1000:], expected[:, 1000:], atol=1e-8)


@pytest.mark.parametrize("ratio", [Fraction(1), Fraction(1, 2), Fraction(16, 25), Fraction(25, 16)])
@pytest.mark.parametrize("method", ["iir", "fir"])
def test_neither_chunks_nor_later_samples_change_the_output(ratio, method):
    settings = PreprocessSettings(band=(4, 40), notch=[50], filter=method)
    samples = SIGNAL + 100
    samples[:, 1200:1400] = 0
    whole = ForwardFilter(250.0, settings, ratio)(samples)
    edges = np.unique([1, 2, 3, 1250, 1400, *np.random.default_rng(1).integers(4, 3000, 30)])
    in_chunks = ForwardFilter(250.0, settings, ratio)
    pieces = [in_chunks(chunk) for chunk in np.split(samples, edges, axis=1)]
    np.testing.assert_allclose(np.hstack(pieces), whole, atol=1e-10)
    assert np.cumsum([piece.shape[1] for piece in pieces]).tolist() == [-(-end * ratio // 1) for end in [*edges, 3000]]


@pytest.mark.parametrize("ratio", [Fraction(2, 5), Fraction(25, 16)])
def test_resampling_keeps_a_tone_and_an_offset_with_a_short_delay(ratio):
    times = np.arange(2500) / 250
    alias = np.sin(2 * np.pi * 90 * times) * (ratio < 1)
    resampled = filtered((1000 + np.sin(2 * np.pi * 5 * times) + alias)[None], ratio)[0]
    new_times = np.arange(len(resampled)) / float(250 * ratio)
    waves = np.column_stack([np.sin(2 * np.pi * 5 * new_times), -np.cos(2 * np.pi * 5 * new_times)])[100:]
    weights, residual, *_ = np.linalg.lstsq(waves, resampled[100:] - 1000)
    delay = np.arctan2(weights[1], weights[0]) / (2 * np.pi * 5)
    assert np.hypot(*weights) == pytest.approx(1, abs=0.01) and np.sqrt(residual[0] / len(waves)) < 0.01
    assert 0 < delay < 3 / min(250, 250 * ratio)


def test_an_offset_rings_neither_at_the_start_nor_after_a_dropout():
    samples = SIGNAL + 1e4
    samples[:, 1000:1200] = 0
    output = filtered(samples, band=(1, 40))
    assert np.abs(output[:, :1000]).max() < 5 and np.abs(output[:, 1200:]).max() < 5
