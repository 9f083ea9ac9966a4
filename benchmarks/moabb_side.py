"""MOABB's CrossSubjectEvaluation on the local recordings: python moabb_side.py FOLDER"""

import os
import sys
from pathlib import Path
from typing import Any

import mne
from moabb.datasets.base import BaseDataset
from moabb.evaluations import CrossSubjectEvaluation
from moabb.paradigms import LeftRightImagery
from moabb.pipelines.features import LogVariance
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

PEOPLE = sorted((Path(os.environ["NEUROFOLD_REAL_DATA"]) / "eegmmidb").glob("S*"))


class LocalImagery(BaseDataset):
    def __init__(self) -> None:
        super().__init__(
            list(range(1, len(PEOPLE) + 1)),
            1,
            {"left_hand": 1, "right_hand": 2},
            "LocalImagery",
            [1, 4 - 1 / 160],
            "imagery",
        )

    def data_path(self, subject: int, *_: Any, **__: Any) -> list[Path]:
        return [PEOPLE[subject - 1] / f"{PEOPLE[subject - 1].name}R{run}.edf" for run in ("04", "08", "12")]

    def _get_single_subject_data(self, subject: int) -> dict[str, Any]:
        raws = [mne.io.read_raw_edf(path, preload=True) for path in self.data_path(subject)]
        for raw in raws:
            raw.annotations.rename({"T1": "left_hand", "T2": "right_hand"})
        return {"0": {str(number): raw for number, raw in enumerate(raws)}}


def main(folder: str) -> None:
    mne.set_log_level("error")
    features = {
        "log_variance": [LogVariance(), StandardScaler()],
        "csp": [Covariances("oas"), CSP(6), StandardScaler()],
        "tangent_space": [Covariances("oas"), TangentSpace()],
    }
    decoders = {
        "svm": SVC(kernel="linear", class_weight="balanced"),
        "logistic": LogisticRegression(class_weight="balanced", max_iter=2000),
    }
    pipelines = {
        f"{name} + {other}": make_pipeline(*steps, decoder)
        for name, steps in features.items()
        for other, decoder in decoders.items()
    }
    evaluation = CrossSubjectEvaluation(LeftRightImagery(fmin=8, fmax=30), [LocalImagery()], hdf5_path=folder, n_jobs=1)
    evaluation.process(pipelines).to_csv(Path(folder) / "scores.csv")


if __name__ == "__main__":
    main(*sys.argv[1:])
