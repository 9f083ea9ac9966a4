import mne
import numpy as np
import pytest
from cohorts import trials
from pyriemann.estimation import Covariances as TheirCovariances
from pyriemann.spatialfilters import CSP as TheirCSP
from pyriemann.tangentspace import TangentSpace as TheirTangentSpace
from sklearn.pipeline import make_pipeline

from neurofold.data.errors import InputError
from neurofold.decoders import LDA
from neurofold.features import CSP, Aligned, BandPower, Raw, TangentSpace
from neurofold.features.riemann import riemann_mean, sample_covariances

X, Y, PEOPLE = trials()
X = np.random.default_rng(0).standard_normal((4, 8, 8)).repeat(24, axis=0) @ X


def test_the_tangent_space_is_pyriemanns():
    theirs = make_pipeline(TheirCovariances("oas"), TheirTangentSpace())
    np.testing.assert_allclose(
        TangentSpace().fit(X[:72]).transform(X[72:]), theirs.fit(X[:72]).transform(X[72:]), atol=1e-4
    )
    aligned = np.concatenate([theirs.fit_transform(own) for own in np.split(X, 4)])
    np.testing.assert_allclose(Aligned(TangentSpace()).fit_transform(X, groups=PEOPLE), aligned, atol=1e-4)


def test_csp_is_pyriemanns_up_to_each_filters_gain():
    ours, theirs = CSP(4).fit_transform(X, Y), make_pipeline(TheirCovariances("oas"), TheirCSP(4)).fit_transform(X, Y)
    np.testing.assert_allclose(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0), atol=1e-6)


@pytest.mark.parametrize("spread", [0.1, 1, 3])
def test_the_mean_of_matrices_and_their_inverses_is_the_identity(spread):
    rng = np.random.default_rng(0)
    turns = np.linalg.qr(rng.standard_normal((10, 6, 6)))[0]
    matrices, frame = turns * np.exp(spread * rng.standard_normal((10, 1, 6))) @ turns.mT, rng.standard_normal((6, 6))
    both = np.concatenate([matrices, np.linalg.inv(matrices)])
    np.testing.assert_allclose(riemann_mean(1e-26 * frame @ both @ frame.T), 1e-26 * frame @ frame.T, atol=1e-29)


@pytest.mark.parametrize("feature", [CSP(), TangentSpace(), Aligned(CSP()), TangentSpace({"mu": (8, 13)})])
def test_singular_data_of_mixed_sensors_in_tesla(feature):
    data, labels, _ = trials(n_classes=3, effect=1.5)
    data = (data - data.mean(axis=1, keepdims=True)) * np.array([1e-8, 2.5e-7] * 4)[:, None]
    epochs = mne.EpochsArray(data, mne.create_info(8, 100.0, ["mag", "grad"] * 4))
    assert make_pipeline(feature, LDA()).fit(epochs[:72], labels[:72]).score(epochs[72:], labels[72:]) > 0.85


def test_alignment_gives_each_person_the_same_frame():
    for own in np.split(Aligned(BandPower(sfreq=100)).fit_transform(X, groups=PEOPLE), 4):
        np.testing.assert_allclose([own.mean(axis=0), own.std(axis=0) - 1], 0, atol=1e-9)
    data = trials()[0] * np.arange(1, 9)[:, None]
    np.testing.assert_allclose(
        sample_covariances(Aligned(Raw()).fit_transform(data)).mean(axis=0), np.eye(8), atol=0.03
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("bands", [None, {"mu": (8, 13)}])
@pytest.mark.parametrize("kind", [TangentSpace, CSP])
def test_lost_rank_without_shrinkage_is_named(kind, bands, aligned):
    data = trials()[0].astype(np.float32)
    average_referenced = data - data.mean(axis=1, keepdims=True)
    feature = kind(bands=bands, shrinkage=0, sfreq=100)
    if aligned:
        feature = Aligned(feature)
    assert np.isfinite(feature.fit_transform(data, Y, PEOPLE)).all()
    with pytest.raises(InputError, match=r"8 channels has rank 7.*`shrinkage`"):
        feature.fit(average_referenced, Y, PEOPLE)


def test_csp_needs_no_shrinkage_where_only_single_trials_are_singular():
    short = trials()[0][..., :5]
    assert np.isfinite(CSP(shrinkage=0).fit(short, Y).transform(short[:1])).all()
    with pytest.raises(InputError, match="rank 4"):
        TangentSpace(shrinkage=0).fit(short)
