"""The sections of an experiment that belong to no other folder."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...data.settings import DataSettings, Folded, Names, OneOrMore, Positive, PreprocessSettings, Section
from ...features.options import Count
from .datasets import with_shared_keys
from .splitter import Splitter, with_splitter_apart

CONTROLS = ("eye_channels", "eog", "emg", "before_cue", "run_order", "trial_order")
COVARIATE_CONTROLS = ("recording_length", "amplitude", "participants")
_SCHEME_ALIASES = {"loso": "leave_one_subject_out", "leave_one_day_out": "leave_one_session_out"}
_WITHIN_PEOPLE = ("leave_one_session_out", "leave_one_run_out", "within_subject")


def _scheme_form(value: Any) -> Any:
    name = str(value).casefold().replace("-", "_").replace(" ", "_")
    return _SCHEME_ALIASES.get(name, name)


def _switch(everything: tuple[str, ...]) -> BeforeValidator:
    def read(value: Any) -> Any:
        word = str(value).casefold()
        if word in ("true", "yes", "on", "all"):
            return list(everything)
        if word in ("false", "no", "off", "none"):
            return []
        return value if isinstance(value, list | tuple) else [value]

    return BeforeValidator(read)


_SchemeName = Literal[
    "leave_one_subject_out",
    "subject_kfold",
    "leave_one_dataset_out",
    "leave_one_group_out",
    "leave_one_session_out",
    "leave_one_run_out",
    "within_subject",
    "splitter",
]
Scheme = Annotated[_SchemeName, BeforeValidator(_scheme_form)]
_SignalControl = Literal["eye_channels", "eog", "emg", "before_cue", "run_order", "trial_order"]
Control = Annotated[Literal[_SignalControl, "recording_length", "amplitude", "participants", "group"], Folded]
Curve = Annotated[Literal["time", "people", "calibration", "unlabelled", "generalisation"], Folded]


class Calibration(Section):
    trials: Count | None = None
    """The new person's first so many trials of each class."""
    where: dict[str, Names] = {}
    """Values of path fields that a file needs to be calibrated on. With `trials`, the first ones of these files."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if str(value).isdecimal():
            return {"trials": value}
        return value

    @model_validator(mode="after")
    def _names_some_trials(self) -> Self:
        if self.trials is None and not self.where:
            raise ValueError('give `trials` or `where`, as in {trials: 10} or {where: {session: "03"}}')
        return self


class EvaluationSettings(Section):
    scheme: Scheme = "leave_one_subject_out"
    """The first four and a scikit-learn splitter train on other people; the rest train and test within each person."""
    folds: int = Field(default=5, ge=2)
    """Folds of `subject_kfold` and `within_subject`."""
    repeats: int = Field(default=1, ge=1, le=1000)
    """Times that `subject_kfold` deals the people anew. Each prediction is the vote of the repeats."""
    splitter: Splitter = None
    """A scikit-learn splitter of whole people, such as `{type: GroupKFold, n_splits: 4}`. It can stand as `scheme`."""
    group: Annotated[str, Field(min_length=1)] | None = None
    """A path field or a column of the table of people, such as `site`: what `leave_one_group_out` holds out."""
    dataset_weights: Annotated[Literal["equal", "trials"], Folded] = "equal"
    """Whether each of the `datasets` weighs about the same in training, or as much as its trials."""
    train_where: dict[str, Names] = {}
    """Values of path fields, or `dataset`, that a file needs to be trained on. The held-out person's never are."""
    test_where: dict[str, Names] = {}
    """Values of path fields, or `dataset`, that a file needs to be scored."""
    positive_class: str | None = None
    """The class that sensitivity is for, where each person has one of two. By default, that not named like controls."""
    prevalence: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], OneOrMore] = []
    """Shares of the positive class, such as 0.05, at which to give predictive values, beside the cohort's own."""
    covariates: Names = []
    """Columns of the table of people, such as `[age, sex]`, that the signal is tested for adding to."""
    adjust: bool = False
    """Remove the `covariates` from the features, by a linear fit on each fold's training people."""
    calibration: Calibration | None = None
    """Labelled trials of the held-out person that every pipeline learns from. They are never scored."""
    causal: bool = False
    """Decide on each trial from earlier samples alone: forward-only filters, and a running reference for alignment."""
    permutations: int = Field(default=0, ge=0, le=100_000)
    """Label shuffles for the p-values."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Seeds the folds, shuffles, networks and searches."""
    vote: bool = False
    """Also score the vote of all pipelines, as a row with the features `all` and the decoder `vote`."""
    controls: Annotated[list[Control], _switch(CONTROLS)] = list(CONTROLS)
    """Confound controls for the best pipeline: a list, `true` or `false`. By default, all that suit the design."""
    curves: Annotated[list[Curve], _switch(("time", "people", "calibration", "unlabelled", "generalisation"))] = []
    """The best pipeline against `time`, `people`, `calibration` or `unlabelled` trials; or its `generalisation`."""
    time_window: Positive = 0.5
    """Seconds that each point of the time and generalisation curves covers."""
    calibration_trials: Annotated[list[Count], OneOrMore] = [2, 5, 10]
    """Labelled trials of each class that the calibration curve takes from the new person."""
    unlabelled_trials: Annotated[list[Annotated[int, Field(ge=2)]], OneOrMore] = [5, 10, 20]
    """Trials of the new person that the unlabelled curve aligns with, beside none and all."""
    explain: Annotated[Literal["best", "all", "none"], Folded] = "best"
    """The pipelines to draw weights, patterns or importances for."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return with_splitter_apart(value)

    @model_validator(mode="after")
    def _splitter_goes_with_its_scheme(self) -> Self:
        if self.scheme == "splitter" and self.splitter is None:
            raise ValueError("`scheme: splitter` needs `splitter`, such as {type: GroupKFold, n_splits: 4}")
        if self.scheme != "splitter" and self.splitter is not None:
            raise ValueError(f"`scheme: {self.scheme}` makes its own folds. Remove it, or remove `splitter`")
        return self

    @model_validator(mode="after")
    def _groups_are_named(self) -> Self:
        if self.scheme == "leave_one_group_out" and not self.group:
            raise ValueError("`scheme: leave_one_group_out` needs `group`: a path field or a column, such as `site`")
        return self

    @model_validator(mode="after")
    def _calibration_is_for_new_people(self) -> Self:
        if self.calibration and self.within_people:
            raise ValueError(
                f"`scheme: {self.scheme}` trains on the person's own trials already. Remove it, or remove `calibration`"
            )
        return self

    @property
    def within_people(self) -> bool:
        return self.scheme in _WITHIN_PEOPLE


class SweepSettings(Section):
    trials: Count = 30
    """Trials of each search: one for every outer fold, and a last one on everyone."""
    minutes: Positive | None = None
    """Start no further round of trials after this long."""
    sampler: Annotated[Literal["tpe", "grid", "random"], Folded] = "tpe"
    """A grid takes five points of each range."""
    prune: bool = True
    """Stop a trial once a Wilcoxon test over people puts it below the best."""
    outer_folds: int = Field(default=5, ge=2)
    """Folds of whole people that `sweep` holds out of the search."""
    batch: Count = 1
    """Trials that each search proposes at once; raise it to fill a cluster."""


class Settings(Section):
    name: str = Field(default="experiment", min_length=1, max_length=200)
    """Names the MLflow experiment and the run's folder."""
    description: str = ""
    """Shown at the top of the report."""
    data: DataSettings = DataSettings()
    """Recordings and classes. Beside `datasets`, the keys that they share."""
    datasets: dict[Annotated[str, Field(min_length=1)], DataSettings] = {}
    """Several data sets by name, each with any keys of `data`."""
    preprocess: PreprocessSettings = PreprocessSettings()
    """Filters, channels and rejection."""
    features: dict[str, Any] = {}
    """Names and features; each is crossed with each decoder."""
    decoders: dict[str, Any] = {}
    """Names and decoders."""
    evaluation: EvaluationSettings = EvaluationSettings()
    """Folds, permutations, controls and curves."""
    sweep: SweepSettings = SweepSettings()
    """Budgets of a search."""
    study: dict[str, Any] = {}
    """Options of `neurofold study`."""

    @model_validator(mode="before")
    @classmethod
    def _share_keys(cls, value: Any) -> Any:
        return with_shared_keys(value)

    @model_validator(mode="after")
    def _causal_filters_run_forward(self) -> Self:
        if self.evaluation.causal:
            # A section is frozen, and a validator cannot return another one when it is built by its constructor.
            object.__setattr__(self, "preprocess", self.preprocess.model_copy(update={"phase": "forward"}))
        return self
