"""Single computations beside the library or the direct method that they replace."""

from collections.abc import Iterator
from functools import partial

import mne
import numpy as np
import pandas as pd
from sklearn.model_selection import LeaveOneGroupOut, permutation_test_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler
from sklearn.svm import SVC

from neurofold.data.head.bem import template_bem
from neurofold.data.head.cortex import template_cortex
from neurofold.data.head.forward import template_transform
from neurofold.data.preprocessing.filters import band_pass
from neurofold.data.signals import as_signals
from neurofold.decoders import SVM, EEGNet, FastEEGNet
from neurofold.experiments.evaluation.fitted_pipeline import Training
from neurofold.experiments.evaluation.fitting import Fit
from neurofold.experiments.evaluation.problem import Problem
from neurofold.experiments.evaluation.refitting import refit_fold
from neurofold.experiments.evaluation.splits.across_people import holding_out
from neurofold.experiments.folds import FoldSet
from neurofold.experiments.statistics.metrics import balanced_accuracies
from neurofold.experiments.studies.high_gamma.simulated_cohort import CAP_54
from neurofold.experiments.tasks.trial_classes import TrialClasses
from neurofold.features import Raw, SourcePower
from neurofold.features.imfs import decompose
from neurofold.features.kernel import KernelStep
from neurofold.features.morlet import morlet_power
from neurofold.features.ranking import greedy_search

from .measuring import require_agreement, timed, verdict


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def emd() -> Iterator[str]:
    from PyEMD import EMD

    signals = band_pass(_noise(200, 640), 160, (1, 60))
    ours, parts = timed(lambda: decompose(signals, 5, 10), 5)
    theirs, imfs = timed(lambda: [EMD(FIXE=10).emd(each, max_imf=5) for each in signals], 2)
    r = np.median([np.corrcoef(own[0], other[0])[0, 1] for own, other in zip(parts.imfs, imfs, strict=True)])
    yield verdict(
        "EMD of 200 signals against EMD-signal",
        ours,
        theirs,
        25,
        require_agreement(r > 0.99, f"median r of IMF1 {r:.4f}"),
    )


def morlet() -> Iterator[str]:
    trials, frequencies = _noise(128, 17, 600), np.arange(4, 30.5, 0.5)
    ours, power = timed(lambda: morlet_power(trials, 100, frequencies, 8, 5))
    theirs, expected = timed(
        lambda: mne.time_frequency.tfr_array_morlet(
            trials, 100, frequencies, 8, zero_mean=True, decim=5, output="power"
        )
    )
    error = np.abs(power - expected).max() / expected.max()
    yield verdict(
        "Morlet power against MNE",
        ours,
        theirs,
        4,
        require_agreement(error < 1e-4, f"largest error {error:.0e} of the peak"),
    )


def _direct_search(X: np.ndarray, inside: np.ndarray, count: int) -> list[int]:
    difference, chosen = X[inside].mean(axis=0) - X[~inside].mean(axis=0), []
    centred = X - np.where(inside[:, None], X[inside].mean(axis=0), X[~inside].mean(axis=0))

    def distance(column: int) -> float:
        own = [*chosen, column]
        return difference[own] @ np.linalg.solve((part := centred[:, own]).T @ part, difference[own])

    for _ in range(count):
        chosen.append(max(set(range(X.shape[1])) - set(chosen), key=distance))
    return chosen


def ranking() -> Iterator[str]:
    X, inside = _noise(400, 4000), np.arange(400) % 4 == 0
    ours, (chosen, _) = timed(lambda: greedy_search(X, inside, 13))
    theirs, direct = timed(lambda: _direct_search(X, inside, 13))
    yield verdict(
        "Ranking 13 of 4,000 against a direct search",
        ours,
        theirs,
        25,
        require_agreement(chosen == direct, "the same features"),
    )


def permutations() -> Iterator[str]:
    """Both sides centre on the training rows and normalise each map."""
    rows = np.arange(72)
    table = pd.DataFrame(
        {"subject": (rows // 4).astype(str), "part": rows // 2 % 2, "unit": rows, "label": np.where(rows % 2, "b", "a")}
    )
    X = _noise(72, 15_002) + 0.05 * (rows % 2)[:, None]
    people = [[name] for name in table["subject"].unique()]
    task = TrialClasses(["a", "b"])
    table = task.with_targets(table.assign(session="", trains=True, tests=True))
    fold_set = holding_out(FoldSet([], table, []), task, people)
    folds = fold_set.folds

    def our_test() -> np.ndarray:
        step = KernelStep("linear", None, [slice(None)], [1.0])
        problems = {0: Problem(task, Raw(), [step], Training(step.precompute(X), fold_set.targets, rows // 4))}
        labels = np.vstack([fold_set.targets, task.shuffles([fold_set], 1000, 0).targets[0]])
        fits = [Fit(0, [fold], {"svm": SVM(kernel="precomputed")}, labels) for fold in folds]
        return balanced_accuracies(
            labels, np.hstack([refit_fold(problems, fit)["svm"][0]["predicted"] for fit in fits])
        )

    model = make_pipeline(StandardScaler(with_std=False), Normalizer(), SVC(kernel="linear"))
    ours, scores = timed(our_test, 1)
    theirs, (score, null, _) = timed(
        partial(
            permutation_test_score,
            model,
            X,
            fold_set.targets,
            groups=rows // 4,
            cv=LeaveOneGroupOut(),
            n_permutations=1000,
        ),
        1,
    )
    agrees = (
        np.isclose(scores[0], score)
        and abs(scores[1:].mean() - null.mean()) < 0.015
        and abs(scores[1:].std() - null.std()) < 0.01
    )
    evidence = f"scores {scores[0]:.3f} and {score:.3f}, null SD {scores[1:].std():.3f} and {null.std():.3f}"
    yield verdict(
        "1,000 permutations against scikit-learn", ours, theirs, 25, require_agreement(bool(agrees), evidence)
    )


def region_power() -> Iterator[str]:
    """From trials and a finished lead field to each trial's beta power in 68 regions."""
    cortex, info = template_cortex("ico4"), mne.create_info(list(CAP_54), 160.0, "eeg").set_montage("colin27_1005")
    epochs = (
        mne.EpochsArray(1e-6 * _noise(54, 54) @ _noise(200, 54, 480), info)
        .set_eeg_reference(projection=True)
        .apply_proj()
    )
    sources = mne.setup_volume_source_space(pos={"rr": cortex.positions / 1000, "nn": cortex.normals})
    forward = mne.make_forward_solution(epochs.info, template_transform(), sources, template_bem(), mindist=0)
    forward, names = (
        mne.convert_forward_solution(forward, force_fixed=True),
        cortex.regions[forward["src"][0]["vertno"]],
    )
    members = [np.flatnonzero(names == name) for name in cortex.region_names]

    def with_mne() -> np.ndarray:
        narrow = epochs.copy().filter(13, 30, method="iir")
        covariance = mne.compute_covariance(narrow, rank={"eeg": 53})
        filters = mne.beamformer.make_lcmv(
            epochs.info, forward, covariance, 0.05, mne.make_ad_hoc_cov(epochs.info), rank={"eeg": 53}
        )
        powers = (
            each.data.var(axis=1) for each in mne.beamformer.apply_lcmv_epochs(narrow, filters, return_generator=True)
        )
        return np.array([[power[rows].mean() for rows in members] for power in powers])

    ours, power = timed(lambda: SourcePower(bands={"beta": (13, 30)}, log=False).measure(as_signals(epochs)))
    theirs, expected = timed(with_mne, 2)
    error = np.median(np.abs(power / expected - 1))
    yield verdict(
        "Region power of 200 trials against MNE",
        ours,
        theirs,
        20,
        require_agreement(error < 0.01, f"median difference {error:.2%}"),
    )


def eegnet() -> Iterator[str]:
    """The two are different networks, so agreement means that both learn a planted rhythm."""
    import torch

    torch.set_num_threads(1)
    X, y = _noise(480, 64, 480).astype(np.float32), np.arange(480) % 2
    X[:, :8] += (y[:, None, None] * np.sin(2 * np.pi * 10 * np.arange(480) / 160)).astype(np.float32)

    def one_epoch(network: type[EEGNet]) -> tuple[float, float]:
        """The difference between a longer and a shorter fit leaves out the set-up."""
        (short, _), (long, fitted) = (
            timed(partial(network(sfreq=160, max_epochs=count, validation_fraction=0).fit, X, y), 2) for count in (1, 4)
        )
        return (long - short) / 3, fitted.score(X, y)

    (ours, score), (theirs, other) = one_epoch(FastEEGNet), one_epoch(EEGNet)
    yield verdict(
        "An epoch of the fast EEGNet against the published order",
        ours,
        theirs,
        5,
        require_agreement(min(score, other) > 0.95, f"accuracy {score:.2f} and {other:.2f}"),
    )


BENCHMARKS = (emd, morlet, ranking, permutations, region_power, eegnet)
