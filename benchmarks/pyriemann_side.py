"""A plain pyRiemann loop over the first people of a simulated cohort: python pyriemann_side.py FOLDER N_FOLDS"""

import json
import sys
import time
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def main(folder: str, n_folds: str) -> None:
    mne.set_log_level("error")
    covariances = []
    labels = []
    people = []
    for path in sorted(Path(folder, "simulated").glob("*_raw.fif")):
        raw = mne.io.read_raw(path, preload=True).filter(8, 30, method="iir")
        events, _ = mne.events_from_annotations(raw, {"left": 0, "right": 1})
        epochs = mne.Epochs(raw, events, tmin=0.3, tmax=2.3 - 1 / raw.info["sfreq"], baseline=None, preload=True)
        covariances.append(Covariances("oas").transform(1e6 * epochs.get_data()))
        labels += epochs.events[:, 2].tolist()
        people += [int(path.name.split("_")[0].removeprefix("sim"))] * len(epochs)
    X = np.concatenate(covariances)
    y = np.array(labels)
    started = time.process_time()
    probabilities = []
    for person in range(1, int(n_folds) + 1):
        is_test = np.array(people) == person
        model = make_pipeline(TangentSpace(), LogisticRegression(class_weight="balanced", max_iter=2000))
        probabilities += model.fit(X[~is_test], y[~is_test]).predict_proba(X[is_test])[:, 1].tolist()
    per_fold = (time.process_time() - started) / int(n_folds)
    found = {"reading": started, "per_fold": per_fold, "probabilities": probabilities}
    Path(folder, "pyriemann.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
