from dataclasses import replace

import mne
import numpy as np
import pytest
from mne.beamformer import apply_dics_csd, apply_lcmv_epochs, make_dics, make_lcmv
from mne.minimum_norm import apply_inverse_epochs, make_inverse_operator

from neurofold.data.head.bem import template_bem
from neurofold.data.head.cortex import template_cortex
from neurofold.data.head.forward import template_transform
from neurofold.data.preprocessing.filters import band_pass
from neurofold.data.signals import as_signals
from neurofold.data.simulator.cohort import CAP_32
from neurofold.features import SourcePower
from neurofold.features.source import model
from neurofold.features.source.inverse import minimum_norm

CORTEX, BAND = template_cortex("ico3"), {"beta": (17, 25)}


def eeg_case():
    info = mne.create_info(list(CAP_32), 100.0, "eeg").set_montage("colin27_1005")
    data = np.random.default_rng(0).standard_normal((32, 32)) @ np.random.default_rng(1).standard_normal((12, 32, 100))
    return (
        mne.EpochsArray(1e-6 * data, info).set_eeg_reference(projection=True).apply_proj(),
        template_transform(),
        template_bem(),
        31,
    )


def meg_case(real):
    folder = real / "meg_sample"
    raw = mne.io.read_raw(next(folder.glob("*raw.fif")), preload=True).pick("meg").del_proj()
    raw.info["bads"] = []
    scales = np.where(np.array(raw.get_channel_types()) == "mag", 20e-15, 5e-13)[:, None]
    kept = np.linalg.svd(raw.get_data() / scales, full_matrices=False)[0][:, :60]
    raw._data = scales * (kept @ kept.T @ (raw.get_data() / scales))
    return (
        mne.make_fixed_length_epochs(raw, 0.5, preload=True),
        mne.read_trans(next(folder.glob("*trans.fif"))),
        template_bem((0.3,)),
        60,
    )


def projector(epochs, rank):
    scales = np.sqrt(mne.make_ad_hoc_cov(epochs.info).data)[:, None]
    span = np.linalg.svd(np.hstack(list(epochs.get_data())) / scales, full_matrices=False)[0][:, :rank]
    return scales * span @ (span / scales).T


def within_the_data(forward, epochs, rank):
    """MNE takes the subspace from the noise covariance, so it gets noise and lead fields inside the data's."""
    forward = forward.copy()
    for holder, key in ((forward, "_orig_sol"), (forward["sol"], "data")):
        holder[key] = projector(epochs, rank) @ holder[key]
    return forward


def noise_of(epochs, rank):
    inside = projector(epochs, sum(rank.values()))
    return mne.Covariance(
        inside * mne.make_ad_hoc_cov(epochs.info).data @ inside.T, epochs.ch_names, [], epochs.info["projs"], 1000
    )


@pytest.fixture(scope="module", params=["eeg", "meg"])
def case(request):
    """Rank-deficient epochs, MNE's own forward solution for our sources, and the same gain for us."""
    epochs, trans, bem, rank = eeg_case() if request.param == "eeg" else meg_case(request.getfixturevalue("real"))
    sources = mne.setup_volume_source_space(pos={"rr": CORTEX.positions / 1000 * 0.95, "nn": CORTEX.normals})
    forward = mne.convert_forward_solution(mne.make_forward_solution(epochs.info, trans, sources, bem), surf_ori=True)
    assert forward["nsource"] == len(CORTEX)
    for space in forward["src"]:
        space["type"] = "discrete"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(model, "lead_field", lambda *_: forward["sol"]["data"].reshape(len(epochs.ch_names), -1, 3))
        yield epochs, within_the_data(forward, epochs, rank), {request.param: rank}


def our_power(epochs, **options):
    return SourcePower(bands=BAND, resolution="vertex", log=False, spacing="ico3", **options).measure(
        as_signals(epochs)
    )


def filtered(epochs):
    data = band_pass(epochs.get_data(), epochs.info["sfreq"], BAND["beta"])
    data -= data.mean(axis=2, keepdims=True)
    covariance = mne.Covariance(
        np.cov(np.hstack(list(data))), epochs.ch_names, [], epochs.info["projs"], data[:, 0].size
    )
    return mne.EpochsArray(data, epochs.info), covariance


def fixed(forward):
    return mne.convert_forward_solution(forward, force_fixed=True)


@pytest.mark.parametrize("orientation", ["normal", "max_power", "free"])
@pytest.mark.slow
def test_lcmv_agrees_with_mne(case, orientation):
    (epochs, forward, rank), (narrow, covariance) = case, filtered(case[0])
    reduced = "meg" in rank and orientation != "normal"
    filters = make_lcmv(
        epochs.info,
        fixed(forward) if orientation == "normal" else forward,
        covariance,
        0.05,
        noise_of(epochs, rank),
        pick_ori="max-power" if orientation == "max_power" else None,
        rank=rank,
        weight_norm="unit-noise-gain-invariant",
        reduce_rank=reduced,
    )
    theirs = np.array([(each.data**2).mean(axis=1) for each in apply_lcmv_epochs(narrow, filters)])
    assert np.percentile(np.abs(our_power(epochs, orientation=orientation) / theirs - 1), 95) < 0.02


def test_minimum_norm_agrees_with_mne(case):
    (epochs, forward, rank), (narrow, _) = case, filtered(case[0])
    depth = {"exp": 0.8, "limit": 10.0, "limit_depth_chs": "whiten", "combine_xyz": "fro", "allow_fixed_depth": True}
    inverse = make_inverse_operator(
        epochs.info, fixed(forward), noise_of(epochs, rank), loose=0, fixed=True, depth=depth, rank=rank
    )
    theirs = np.array([(each.data**2).mean(axis=1) for each in apply_inverse_epochs(narrow, inverse, 1 / 9, "MNE")])
    np.testing.assert_allclose(our_power(epochs, method="wmne"), theirs, rtol=0.02)


def test_dics_agrees_with_mne(case):
    epochs, forward, rank = case
    sfreq, data = epochs.info["sfreq"], epochs.get_data()
    centre = round(21 * data.shape[2] / sfreq) * sfreq / data.shape[2]
    csd = mne.time_frequency.csd_array_multitaper(
        data - data.mean(axis=2, keepdims=True),
        sfreq,
        fmin=centre - 0.1,
        fmax=centre + 0.1,
        ch_names=epochs.ch_names,
        bandwidth=8,
        projs=epochs.info["projs"],
    )
    noise = csd.copy()
    noise._data = noise_of(epochs, rank).data[np.triu_indices(len(epochs.ch_names))][:, None].astype(complex)
    filters = make_dics(
        epochs.info,
        fixed(forward),
        csd,
        0.05,
        noise,
        rank=rank,
        weight_norm="unit-noise-gain",
        depth=None,
        real_filter=True,
    )
    ours = SourcePower("dics", {"beta": (centre - 4, centre + 4)}, None, "vertex", log=False, spacing="ico3").measure(
        as_signals(epochs)
    )
    np.testing.assert_allclose(ours.mean(axis=0), apply_dics_csd(csd, filters)[0].data[:, 0], rtol=0.03)


def test_regions_are_means_of_sources_and_pools_means_of_trials(case):
    signals, sources = as_signals(case[0]), our_power(case[0])
    feature = SourcePower(bands=BAND, regions=["precentral"], log=False, spacing="ico3")
    expected = np.stack(
        [sources[:, CORTEX.regions == f"precentral-{side}"].mean(axis=1) for side in ("lh", "rh")], axis=1
    )
    np.testing.assert_allclose(feature.measure(signals), expected, rtol=1e-6)
    pooled = feature.measure(replace(signals, pools=np.arange(len(expected)) % 2))
    np.testing.assert_allclose(pooled, [expected[::2].mean(axis=0), expected[1::2].mean(axis=0)], rtol=1e-6)


def test_the_l_curve_regularises_noisier_data_more():
    rng = np.random.default_rng(0)
    gain = (np.logspace(0, -3, 30)[:, None] * rng.standard_normal((30, 200)))[:, :, None]
    norms = [
        np.linalg.norm(minimum_norm(gain, gain[:, :, 0] @ gain[:, :, 0].T + noise * np.eye(30), 0, "l_curve"))
        for noise in (1e-2, 3.0)
    ]
    assert norms[0] > 3 * norms[1]
