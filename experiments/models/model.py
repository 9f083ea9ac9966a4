"""An exported model: a fitted pipeline, with the reading and preprocessing that come before it."""

import json
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError, listing
from ...data.memory import require_memory
from ...data.signals import Signals
from ...features import Feature
from ...features.causal import causal_layer
from ...features.steps import Step
from ..causal.device import device_for
from ..causal.stream import Stream
from ..evaluation.fitted_pipeline import FittedPipeline
from ..tasks.choice import task_facts
from .new_recordings import ReadingOptions, TrainedOn, new_person
from .training_record import TrainingRecord

FORMAT_VERSION = 1


@dataclass
class Model(TrainedOn):
    """A pipeline that was fitted on everyone, ready for the recordings of a new person.

    ``warnings`` are those of its experiment. ``adapted_to`` is the person whom `adapt` was given. ``training``
    is None in a model from before version 0.3.0.
    """

    title: str
    classes: list[str]
    pipeline: FittedPipeline
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
    adapted_to: Person | None = None
    n_calibration_trials: int = 0
    training: TrainingRecord | None = None

    @property
    def joins_caps(self) -> bool:
        return self.feature.joins_caps

    @property
    def is_for_one_person(self) -> bool:
        return bool(self.adapted_to or self.n_calibration_trials)

    @property
    def feature(self) -> Feature:
        return self.pipeline.feature

    @property
    def steps(self) -> list[Step]:
        return self.pipeline.steps

    @property
    def decoder(self) -> Any:
        return self.pipeline.decoder

    def read(self, person: Person) -> tuple[pd.DataFrame, Signals]:
        """Give a row for each planned trial, and the signals of those that are kept."""
        n_trials = len(person.planned)
        n_bytes = 24 * n_trials * len(self.layout.ch_names) * self.layout.n_times
        require_memory(n_bytes, f"{n_trials:,} windows", "Raise `--step`.")
        # With no folder for a cache, the recordings would be read and filtered anew for each question about them.
        with TemporaryDirectory() as scratch:
            cache = Cache(Path(scratch))
            table = person.trials(cache).rename(columns={"label": "marker"})
            signals = person.signals(cache)
        files = table.loc[table["dropped"] == "", "part"].to_numpy()
        if not len(files):
            raise InputError(
                f"Every trial was dropped: {listing(table['dropped'].unique())}. Check the recording and its units."
            )
        sessions = files if self.files_are_sessions else np.zeros_like(files)
        return table, replace(signals, run_of_trial=files, session_of_trial=sessions)

    def require_calibrator(self) -> None:
        """Refuse a model that cannot learn from a person's labelled trials."""
        task = self.pipeline.task
        if not task.allows("calibration"):
            raise InputError(f"This model cannot be calibrated: {task.unavailable['calibration']}.")
        if self.n_calibration_trials:
            raise InputError(
                "This model is calibrated already. Calibrate the one that it came from, on all trials at once."
            )
        if self.pipeline.calibrator is None:
            raise InputError(
                "This model does not hold what calibration needs: it is from an earlier release, or its decoder is a "
                "plug-in that needs the training trials. Export it again, with `evaluation.calibration` for a plug-in."
            )

    def calibrated(self, signals: Signals, labels: np.ndarray) -> Self:
        """Return a copy that has learnt from one person's preprocessed trials. It passes over any without a class."""
        self.require_calibrator()
        targets = pd.Index(self.classes).get_indexer(labels)
        if absent := [name for number, name in enumerate(self.classes) if number not in targets]:
            raise InputError(f"There is no trial of {listing(absent)}. Calibration needs trials of every class.")
        is_labelled = targets >= 0
        with threadpool_limits(1):
            values = self.pipeline.values_of(signals)
            pipeline = self.pipeline.calibrated(values[is_labelled], targets[is_labelled])
        return replace(self, pipeline=pipeline, n_calibration_trials=int(is_labelled.sum()))

    def _checked_labels(self, y: Any, trials: pd.DataFrame) -> np.ndarray:
        """Return the classes of the trials that are kept."""
        labels = np.asarray(y).astype(str)
        if labels.shape != (len(trials),):
            raise InputError(
                f"`y` has the shape {labels.shape}, but there are {len(trials)} trials. Give a class for each."
            )
        if unknown := set(labels.tolist()) - set(self.classes):
            raise InputError(f"`y` holds {listing(sorted(unknown))}, but the classes are {listing(self.classes)}.")
        return labels[trials["dropped"] == ""]

    def adapt(self, recording: Any, y: Any = None, **options: Any) -> Self:
        """Estimate a person's reference from their unlabelled trials, and keep it for all later predictions.

        The reference is what `align`, `whiten`, source filters and `preprocess.eyes` take from a person. Once it is
        kept, `predict` handles each trial by itself, and so takes a single one. Adapt again for another person.

        Parameters
        ----------
        recording, **options
            As for `neurofold.experiments.predict`. All trials count as one session.
        y : array of str, optional
            The class of each trial. With it, the decoder is calibrated as well, and is then this person's for good.

        Returns
        -------
        Model
            This same model.
        """
        person, _ = new_person(self, recording, ReadingOptions(**options))
        trials, signals = self.read(person)
        with threadpool_limits(1):
            adapted = replace(self, pipeline=self.pipeline.adapt(signals))
        if y is not None:
            adapted = adapted.calibrated(signals, self._checked_labels(y, trials))
        self.pipeline = adapted.pipeline
        self.n_calibration_trials = adapted.n_calibration_trials
        self.adapted_to = person
        return self

    def stream(
        self,
        step: float | None = None,
        *,
        cued: bool = False,
        ch_names: list[str] | None = None,
        sfreq: float | None = None,
        units: str = "V",
        info: Any = None,
    ) -> Stream:
        """Start decoding one person's samples as they arrive. The model must have `evaluation.causal: true`.

        The stream's reference starts from the training people's, and takes in each window. If the model was adapted,
        that reference is used, and stays as it is.

        Parameters
        ----------
        step : float, optional
            Seconds between decisions; by default the length of the model's window.
        cued : bool, default False
            Decide once for each cue that is given to ``push``, on the model's window around it, and not in steps.
        ch_names : list of str, optional
            The rows of each chunk. By default those of ``layout.ch_names``, followed by any channels of the reference.
        sfreq : float, optional
            The sampling rate in Hz; by default ``layout.sfreq``. A model that resamples needs it.
        units : {"V", "mV", "uV"}, default "V"
            The unit of the electrodes' samples.
        info : mne.Info, optional
            In place of `ch_names` and `sfreq`. It also gives the sensors' positions, which are else found by name.

        Returns
        -------
        Stream
            Its ``push(samples)`` takes a chunk of any size, and returns the decisions that it completes.
        """
        if cued and step is not None:
            raise InputError("A cued stream decides once for each cue. Remove `step`, or `cued`.")
        if not cued and step is None:
            step = self.layout.duration
        return Stream(self, device_for(self, ch_names, sfreq, units, info), step)

    def classify(self, signals: Signals) -> tuple[np.ndarray, np.ndarray]:
        """Give the predictions and the scores for one person's preprocessed trials."""
        predictions = self.pipeline.predict(signals)
        return self.pipeline.task.columns_of(predictions)["predicted"].to_numpy(), predictions.scores

    def _notes_on_own_trials(self, n_files: int) -> list[str]:
        notes = []
        trials = "the recording's own unlabelled trials"
        if causal_layer(self.feature):
            trials = "each trial and the unlabelled ones before it"
        if self.adapted_to:
            trials = "the unlabelled trials that the model was adapted to"
        if uses := self.feature.unlabelled_uses:
            notes.append(
                f"{trials.capitalize()} were used for {', '.join(uses)}, which assumes a mix of classes as in training."
            )
        if self.preprocess.eyes:
            notes.append(f"Eye activity was removed by `{self.preprocess.eyes}`, fitted on {trials}.")
        if "session" in self.feature.alignment_units and n_files > 1 and not self.adapted_to:
            taken = "Each file was" if self.files_are_sessions else "All files were"
            notes.append(f"{taken} taken for one session. If that is wrong, give one session's files at a time.")
        return notes

    def notes_on_training(self) -> list[str]:
        notes = ["The model was trained on simulated data."] if self.simulated else []
        if self.n_calibration_trials:
            notes.append(
                f"The model was calibrated on {self.n_calibration_trials} trials of one person. It suits no one else, "
                "and its score on those same trials says nothing."
            )
        return notes + [f"In training: {text}" for text in self.warnings]

    def predict(self, recording: Any, **options: Any) -> pd.DataFrame:
        """Predict one person's trials. The arguments and the table are those of `neurofold.experiments.predict`."""
        person, notes = new_person(self, recording, ReadingOptions(**options))
        if self.preprocess.eyes:
            person = replace(person, whole=self.adapted_to)
        trials, signals = self.read(person)
        with threadpool_limits(1):
            predictions = self.pipeline.predict(signals)
        task = self.pipeline.task
        columns = task.columns_of(predictions).set_axis(trials.index[trials["dropped"] == ""])
        table = trials[["recording", "trial", "start", "marker"]].join(columns).assign(dropped=trials["dropped"])
        table, task_notes = task.for_new_person(table)
        if self.simulated or any(part.header.simulated for part in person.parts):
            table = table.assign(data="simulated")
        table.attrs["notes"] = notes + self._notes_on_own_trials(len(person.parts)) + task_notes
        table.attrs["notes"] += self.notes_on_training()
        return table

    def save(self, folder: Path) -> None:
        """Write the two files that `load_model` reads into a new folder. The reference from `adapt` is not kept."""
        import skops.io

        names = ("title", "classes", "reference", "simulated", "warnings", "amplitude", "files_are_sessions")
        facts = {name: getattr(self, name) for name in (*names, "n_calibration_trials", "eye_channels", "statements")}
        facts |= {"has_several_caps": self.has_several_caps, "interpolated_share": self.interpolated_share}
        if self.training:
            facts["training"] = asdict(self.training)
        facts |= task_facts(self.pipeline.task) | {
            "layout": asdict(self.layout),
            "data": self.data.model_dump(mode="json"),
            "preprocess": self.preprocess.model_dump(mode="json"),
        }
        folder.mkdir(parents=True)
        head = {"format_version": FORMAT_VERSION, "neurofold": version("neurofold")}
        (folder / "model.json").write_text(json.dumps(head | facts, indent=1), "utf-8")
        fitted = {"feature": self.feature, "steps": self.steps, "decoder": self.decoder}
        if self.pipeline.calibrator is not None:
            fitted["calibrator"] = self.pipeline.calibrator
        skops.io.dump(fitted, folder / "pipeline.skops")
