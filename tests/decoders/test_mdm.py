"""The minimum distance to the mean, against pyRiemann's."""

import numpy as np
import pytest
from cohorts import SFREQ, trials
from pyriemann.classification import MDM as ReferenceMDM
from scipy.linalg import block_diag

from neurofold.data import InputError
from neurofold.decoders import MDM
from neurofold.experiments import sklearn_pipeline
from neurofold.features import CSP, Ranked, TangentSpace
from neurofold.features.covariance import Covariances

X, Y, _ = trials(2, 30, effect=0.7, n_classes=3)


def test_means_and_probabilities_equal_pyriemanns():
    short = X[..., :14]  # so that the matrices lie far apart
    matrices = short @ short.mT
    ours = MDM().fit(matrices[:45], Y[:45])
    theirs = ReferenceMDM().fit(matrices[:45], Y[:45])
    np.testing.assert_allclose(ours.means_[:, 0], theirs.covmeans_, atol=1e-4 * theirs.covmeans_.max())
    np.testing.assert_allclose(ours.predict_proba(matrices[45:]), theirs.predict_proba(matrices[45:]), atol=1e-3)


def test_tangent_vectors_of_bands_and_windows_give_the_result_of_their_block_diagonal_matrices():
    options = {"bands": {"mu": (8, 13), "beta": (13, 30)}, "windows": 2, "sfreq": SFREQ}
    blocks = np.array([block_diag(*own) for own in Covariances(**options).fit_transform(X)])
    theirs = ReferenceMDM().fit(blocks[:45], Y[:45]).predict_proba(blocks[45:])
    pipeline = sklearn_pipeline(TangentSpace(**options), MDM()).fit(X[:45], Y[:45])
    np.testing.assert_allclose(pipeline.predict_proba(X[45:]), theirs, atol=2e-3)
    assert pipeline.score(X[45:], Y[45:]) > 0.8


@pytest.mark.parametrize("feature", [CSP(), Ranked(TangentSpace(), 3)])
def test_other_columns_are_not_taken_for_a_matrix_even_if_their_number_fits(feature):
    with pytest.raises(InputError, match="needs covariances"):
        sklearn_pipeline(feature, MDM())


@pytest.mark.parametrize(
    ("given", "words"), [(X, "square"), (X[..., :8], "positive definite"), (X[:, 0, :7], "upper triangles")]
)
def test_refusals(given, words):
    with pytest.raises(ValueError, match=words):
        MDM().fit(given, Y)
