"""The Laplace approximation under a softmax likelihood, in three forms that give the same posterior.

The softmax ignores what all latent functions share. So K classes need only K - 1 contrasts, and two need just one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

_LEAST_GAIN = 1e-7
_MOST_STEPS = 200
_MOST_ROUGH_STEPS = 8


@dataclass
class Posterior:
    """For any kernel and classes. ``precisions`` and ``coupling`` are the book's E and the inverse of their sum."""

    dual: np.ndarray
    precisions: np.ndarray
    coupling: np.ndarray
    log_evidence: float


@dataclass
class TwoClassPosterior:
    """For any kernel. ``factor`` is the Cholesky factor of the book's B, and ``roots`` those of its W."""

    dual: np.ndarray
    roots: np.ndarray
    factor: np.ndarray
    log_evidence: float


@dataclass
class WeightPosterior:
    """For few columns. ``weights`` is ``(n_contrasts, n_columns)``, and ``factor`` the root of their precision."""

    dual: np.ndarray
    weights: np.ndarray
    factor: np.ndarray
    log_evidence: float


def contrasts_of(n_classes: int) -> np.ndarray:
    """``(n_classes - 1, n_classes)``: orthonormal rows that each sum to zero."""
    return linalg.helmert(n_classes)


def _cholesky(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The lower factor of a positive definite matrix, and half its log-determinant."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise ValueError("The kernel is not positive semi-definite.")
    return factor, float(np.log(np.diag(factor)).sum())


def _inverse(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    factor, determinant = _cholesky(matrix)
    lower, _ = lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T, determinant


def _log_likelihood(latent: np.ndarray, targets: np.ndarray) -> float:
    peak = latent.max(axis=0)
    log_normalisers = peak + np.log(np.exp(latent - peak).sum(axis=0))
    return float((targets * latent).sum() - log_normalisers.sum())


def _advance(
    objective: Callable[[np.ndarray, np.ndarray], float],
    point: tuple[np.ndarray, np.ndarray],
    step: tuple[np.ndarray, np.ndarray],
) -> tuple[tuple[np.ndarray, np.ndarray], bool]:
    """Coefficients and latent values after a step, halved while it overshoots; and whether that is the mode."""
    before = objective(*point)
    length = 1.0
    while True:
        reached = (point[0] + length * step[0], point[1] + length * step[1])
        gain = objective(*reached) - before
        if gain >= 0 or length <= 1e-4:
            return reached, gain < _LEAST_GAIN
        length /= 2


def _rough_step(gram: np.ndarray, dual: np.ndarray, latent: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Approximate Newton's step by conjugate gradients, which need no factorisation."""
    probabilities = special.softmax(latent, axis=0)
    roots = np.sqrt(probabilities)
    residual = targets - probabilities - dual

    # The book's W is R Rᵀ, and these two apply R and Rᵀ.
    def times_root(values: np.ndarray) -> np.ndarray:
        scaled = roots * values
        return scaled - probabilities * scaled.sum(axis=0)

    def times_transpose(values: np.ndarray) -> np.ndarray:
        return roots * (values - (probabilities * values).sum(axis=0))

    def product(flat: np.ndarray) -> np.ndarray:
        return flat + times_transpose(times_root(flat.reshape(dual.shape)) @ gram).ravel()

    matrix = LinearOperator((dual.size, dual.size), product, dtype=float)  # pyright: ignore[reportCallIssue]
    right_side = times_transpose(residual @ gram).ravel()
    solved, _ = cg(matrix, right_side, rtol=0, atol=1e-2 * float(np.linalg.norm(residual)), maxiter=len(gram) // 6 + 1)
    return residual - times_root(solved.reshape(dual.shape))


def laplace_posterior(gram: np.ndarray, targets: np.ndarray, start: np.ndarray | None = None) -> Posterior:
    """Rasmussen and Williams's algorithm 3.3. ``targets`` is one-hot, ``(n_classes, n)``."""

    def objective(dual: np.ndarray, latent: np.ndarray) -> float:
        return _log_likelihood(latent, targets) - float((dual * latent).sum()) / 2

    dual = np.zeros_like(targets) if start is None else start
    latent = dual @ gram
    # These only find a good start for the exact steps below, of which one then usually suffices.
    for _ in range(_MOST_ROUGH_STEPS):
        step = _rough_step(gram, dual, latent, targets)
        (dual, latent), is_mode = _advance(objective, (dual, latent), (step, step @ gram))
        if is_mode:
            break
    identity = np.eye(len(gram))
    while True:
        probabilities = special.softmax(latent, axis=0)
        roots = np.sqrt(probabilities)
        outers = roots[:, :, None] * roots[:, None, :]
        inverses, determinants = zip(*(_inverse(identity + outer * gram) for outer in outers), strict=True)
        precisions = outers * np.array(inverses)
        coupling, determinant = _inverse(precisions.sum(axis=0))
        # b and c are the book's.
        b = probabilities * (latent - (probabilities * latent).sum(axis=0)) + targets - probabilities
        c = (precisions @ (b @ gram)[:, :, None])[:, :, 0]
        step = b - c + precisions @ (coupling @ c.sum(axis=0)) - dual
        (dual, latent), is_mode = _advance(objective, (dual, latent), (step, step @ gram))
        if is_mode:
            log_evidence = objective(dual, latent) - sum(determinants) - determinant
            return Posterior(dual=dual, precisions=precisions, coupling=coupling, log_evidence=log_evidence)


def two_class_posterior(gram: np.ndarray, targets: np.ndarray, start: np.ndarray | None = None) -> TwoClassPosterior:
    """Their algorithm 3.1, on the second class's lead, whose kernel is twice each class's."""
    is_second = targets[1]

    def objective(dual: np.ndarray, lead: np.ndarray) -> float:
        return float((is_second - dual / 2) @ lead - np.logaddexp(0, lead).sum())

    def linearised(lead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        roots = np.sqrt(special.expit(lead) * special.expit(-lead))
        matrix = gram * (2 * roots)
        matrix *= roots[:, None]
        matrix.flat[:: len(gram) + 1] += 1
        return roots, matrix

    dual = np.zeros(len(gram)) if start is None else start[1]
    lead = 2 * (gram @ dual)
    for _ in range(_MOST_STEPS):
        roots, matrix = linearised(lead)
        residual = is_second - special.expit(lead) - dual
        # Only the mode needs a factorisation. On the way, conjugate gradients are several times cheaper.
        right_side = 2 * roots * (gram @ residual)
        accuracy = 1e-3 * float(np.linalg.norm(residual))
        solved, unfinished = cg(matrix, right_side, rtol=0, atol=accuracy, maxiter=len(gram) // 6 + 1)
        if unfinished:
            solved = linalg.cho_solve((_cholesky(matrix)[0], True), right_side, check_finite=False)
        step = residual - roots * solved
        (dual, lead), is_mode = _advance(objective, (dual, lead), (step, 2 * (gram @ step)))
        if is_mode:
            break
    roots, matrix = linearised(lead)
    factor, determinant = _cholesky(matrix)
    log_evidence = objective(dual, lead) - determinant
    return TwoClassPosterior(dual=np.stack([-dual, dual]), roots=roots, factor=factor, log_evidence=log_evidence)


def _weight_precision(columns: np.ndarray, probabilities: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
    """That of the likelihood, with a block for each pair of contrasts."""
    means = contrasts @ probabilities
    if len(contrasts) == 1:
        weighted = columns * np.sqrt(2 * probabilities[0] * probabilities[1])[:, None]
        return weighted.T @ weighted
    blocks = {}
    for first, second in zip(*np.triu_indices(len(contrasts)), strict=True):
        covariance = (contrasts[first] * contrasts[second]) @ probabilities - means[first] * means[second]
        blocks[first, second] = blocks[second, first] = (columns.T * covariance) @ columns
    numbers = range(len(contrasts))
    return np.block([[blocks[first, second] for second in numbers] for first in numbers])


def weight_posterior(
    columns: np.ndarray, variances: np.ndarray, targets: np.ndarray, start: np.ndarray | None = None
) -> WeightPosterior:
    """For the kernel ``(columns * variances) @ columns.T``, at a cost that grows only in step with the rows."""
    contrasts = contrasts_of(len(targets))
    prior_precisions = np.tile(1 / variances, len(contrasts))

    def objective(weights: np.ndarray, latent: np.ndarray) -> float:
        return _log_likelihood(latent, targets) - float((weights**2 / variances).sum()) / 2

    weights = np.zeros((len(contrasts), len(variances))) if start is None else start
    latent = contrasts.T @ weights @ columns.T
    while True:
        probabilities = special.softmax(latent, axis=0)
        precision = _weight_precision(columns, probabilities, contrasts)
        precision.flat[:: len(precision) + 1] += prior_precisions
        factor, determinant = _cholesky(precision)
        gradient = contrasts @ (targets - probabilities) @ columns - weights / variances
        step = linalg.cho_solve((factor, True), gradient.ravel(), check_finite=False).reshape(weights.shape)
        (weights, latent), is_mode = _advance(objective, (weights, latent), (step, contrasts.T @ step @ columns.T))
        if is_mode:
            log_evidence = objective(weights, latent) - determinant + float(np.log(prior_precisions).sum()) / 2
            dual = targets - special.softmax(latent, axis=0)
            return WeightPosterior(dual=dual, weights=weights, factor=factor, log_evidence=log_evidence)
