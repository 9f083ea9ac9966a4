"""The `data` and `preprocess` sections of an experiment."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    model_validator,
)
from pydantic_core import PydanticCustomError

from .errors import choices_hint

UNIT_FACTORS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "t": 1.0, "pt": 1e-12, "ft": 1e-15, "ft/cm": 1e-13}


def unit_form(unit: str) -> str:
    folded = unit.strip().casefold().replace("μ", "u").replace("micro", "u").replace("milli", "m")
    return re.sub(r"volts?$", "v", folded)


def match_keys(given: dict[Any, Any], valid: list[str]) -> dict[str, Any]:
    """Spell keys as in ``valid``, whatever their letter case; an unknown or doubled one is an error."""
    spelling = {name.casefold(): name for name in valid}
    matched: dict[str, Any] = {}
    for key, value in given.items():
        name = key if key in valid else spelling.get(str(key).strip().casefold())
        if name is None or name in matched:
            problem = f"unknown key. {choices_hint(key, valid)}" if name is None else "given twice. Keep one."
            raise PydanticCustomError("bad_key", "{problem}", {"problem": problem, "key": str(key)})
        matched[name] = value
    return matched


class Section(BaseModel):
    """A part of an experiment file. Keys match in any letter case, and unknown ones are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    @classmethod
    def expand(cls, value: Any) -> Any:
        """Turn a short form into the mapping that it stands for."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, value: Any) -> Any:
        value = {} if value is None else cls.expand(value)
        return match_keys(value, list(cls.model_fields)) if isinstance(value, dict) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _rising(span: tuple[Any, Any]) -> tuple[Any, Any]:
    if None not in span and span[0] >= span[1]:
        raise ValueError("the first number must be smaller than the second")
    return span


def _amplitude(value: Any) -> Any:
    if isinstance(value, str) and (found := re.fullmatch(r"([-+.\deE]+)\s*([^\d\s]+)", value.strip())):
        if unit_form(found[2]) not in UNIT_FACTORS:
            raise ValueError(f"unknown unit '{found[2]}'. {choices_hint(found[2], UNIT_FACTORS)}")
        return float(found[1]) * UNIT_FACTORS[unit_form(found[2])]
    return value


def _whole_number(value: Any) -> Any:
    """`0xFF` and `0b1111` too."""
    is_prefixed = isinstance(value, str) and re.fullmatch(r"0(x[\da-f]+|b[01_]+)", value.strip(), re.IGNORECASE)
    return int(value, 0) if is_prefixed else value


def _count_or_names(value: Any) -> Any:
    """Check both forms here, so that a mistake gets one message and not one for each."""
    if isinstance(value, list | tuple) and all(isinstance(name, str | int) for name in value):
        names = [str(name).strip() for name in value]
        if names and all(names) and len(set(names)) == len(names):
            return names
    elif re.fullmatch(r"[1-9][0-9]{0,5}", str(value).strip()):
        return int(str(value))
    raise ValueError("give the number of channels, as in 16, or a list of their different names, as in [F7, F3, F4]")


def _physiological(value: float) -> float:
    if value >= 0.1:
        raise ValueError(f"{value:g} is taken as volts or tesla, which no trial reaches. Add the unit: {value:g} uV")
    return value


Folded = BeforeValidator(lambda value: value.strip().casefold() if isinstance(value, str) else value)
OneOrMore = BeforeValidator(_as_list)
Names = Annotated[list[str], OneOrMore]
Window = Annotated[tuple[FiniteFloat, FiniteFloat], AfterValidator(_rising)]
Positive = Annotated[float, Field(gt=0)]
Amplitude = Annotated[float, BeforeValidator(_amplitude), Field(gt=0), AfterValidator(_physiological)]
ChannelType = Annotated[
    Literal["eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg", "stim", "misc", "mag", "grad"], Folded
]
Unit = Annotated[Literal["v", "mv", "uv", "nv"], BeforeValidator(lambda value: unit_form(str(value)))]


class EventRule(Section):
    where: dict[str, Names] = {}
    """Values of path fields that the rule is for; all files if empty."""
    map: dict[str, str] = Field(min_length=1)
    """Marker to class."""


class UnitRule(Section):
    where: dict[str, Names] = {}
    """Values of path fields that the rule is for; all files if empty."""
    unit: Unit
    """What the numbers really are."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"unit": value} if isinstance(value, str) else value


class Label(Section):
    field: str | None = None
    """The path field that holds the class."""
    column: str | None = None
    """The column of `participants` that holds each person's class."""
    metadata: str | None = None
    """The column of the table of trials, such as `Epochs.metadata` or an events table, that holds each one's class."""
    file: str | None = None
    """A file with each recording's class, by the fields of `data.path`; or one table of file names and classes."""
    map: dict[str, str] | None = None
    """Value to class; without it, the values are the classes."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.field, self.column, self.metadata, self.file))) != 1:
            raise ValueError(
                "give either `field`, a part of the path, or `column`, a heading in `data.participants`, or "
                "`metadata`, a heading in the table of trials, or `file`, the path of a file with the class"
            )
        return self

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"field": value} if isinstance(value, str) else value


class Target(Section):
    column: str | None = None
    """The column of `participants` that holds each person's number."""
    metadata: str | None = None
    """The column of the table of trials that holds each trial's number."""
    channel: str | None = None
    """The channel whose mean over each trial is its number. It is never decoded from."""
    lag: float = 0.0
    """Seconds by which `channel` is read later than the trial."""
    unit: str = ""
    """What to call the number's unit in the results, such as `years`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.column, self.metadata, self.channel))) != 1:
            raise ValueError(
                "give either `column`, a heading in `data.participants`, or `metadata`, a heading in the table of "
                "trials, or `channel`, a channel's name"
            )
        if self.lag and not self.channel:
            raise ValueError("`lag` is for `channel`")
        return self

    @property
    def name(self) -> str:
        return str(self.column or self.metadata or self.channel)


class MetadataColumn(Section):
    metadata: Annotated[str, Field(min_length=1)]
    """A column of the table of trials."""


class MarkerSettings(Section):
    channel: str | None = None
    """A trigger channel; with `threshold`, any channel."""
    threshold: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Fraction of the way from the channel's rest to its peak. Rising through it gives `on`, falling `off`."""
    table: str | None = None
    """Path of an events table for each recording; it may use the fields of `data.path`."""
    onset_column: str | None = None
    """The table's column of times, if it is not `onset`, `time`, `latency` or `sample`."""
    marker_column: str | None = None
    """The column of markers in that table, in BIDS's or in a table of signals, if not `trial_type` or the like."""
    onset_unit: Annotated[Literal["s", "ms", "samples"], Folded] | None = None
    """Seconds, unless the column's heading says otherwise. Samples count from 0."""
    origin: Annotated[Literal["file", "acquisition"], Folded] | None = None
    """Where the table's times start: at the file's first sample, or where `first_samp` and time stamps count from."""
    mask: Annotated[int, BeforeValidator(_whole_number), Field(gt=0, lt=2**63)] | None = None
    """The bits of the trigger that hold the code, as in `0xFF`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.channel and self.table:
            raise ValueError("give `channel` or `table`, not both")
        if self.threshold and not self.channel:
            raise ValueError("`threshold` needs `channel`")
        if self.mask and (self.table or self.threshold):
            raise ValueError("`mask` is for a trigger's codes, so remove it or else `table` and `threshold`")
        return self


class Variables(Section):
    signal: str | None = None
    """The variable that holds the samples; `a.b` reaches into a struct."""
    labels: str | None = None
    """The variable or column with a marker for each trial, or for each sample."""
    channels: str | None = None
    """The variable with channel names."""
    sfreq: str | None = None
    """The variable with the sampling rate."""


class MoabbSettings(Section):
    dataset: str
    """A class name in `moabb.datasets`."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"dataset": value} if isinstance(value, str) else value


def _as_rules(value: Any) -> Any:
    if isinstance(value, dict):
        return [{"map": value}]
    if isinstance(value, list) and value and not any(isinstance(item, dict | EventRule) for item in value):
        return [{"map": {marker: marker for marker in value}}]
    return value


class DataSettings(Section):
    path: str | None = None
    """A template such as `eeg/{subject}/run{run}.edf`, or a BIDS root. Relative to this file."""
    moabb: MoabbSettings | None = None
    """A MOABB data set, in place of `path`."""
    physionet: Annotated[Literal["eegmmidb"], Folded] | None = None
    """PhysioNet's motor imagery recordings, in place of `path`."""
    subject: Annotated[str, Field(min_length=1)] | MetadataColumn | None = None
    """The one person whose files these all are, where `path` has no `{subject}`. Or `{metadata: COLUMN}`."""
    session: MetadataColumn | None = None
    """Take each trial's session from the table of trials: `{metadata: COLUMN}`."""
    run: MetadataColumn | None = None
    """The same for its run."""
    subject_fields: Names = []
    """Path fields that together name a person, as in `[group, subject]` where each group numbers its own from 1."""
    select: dict[str, Names] = {}
    """Keep only files whose path fields have these values."""
    exclude: dict[str, Names] = {}
    """Leave out files whose path fields have all of these values, and those named under `file`."""
    events: Annotated[list[EventRule], BeforeValidator(_as_rules)] | None = None
    """Marker to class, or a list of `{where, map}` rules."""
    label: Label | None = None
    """Take the class from the path, or a table of people or of trials. `events` come first, or only pick trials."""
    target: Target | None = None
    """Predict a number, and not a class: a person's, a trial's, or a channel's. `events` then only pick trials."""
    participants: str | None = None
    """A table of people (CSV, TSV or `.xlsx`), with each one's target. In BIDS, `participants.tsv` by default."""
    window: Window | None = None
    """Seconds from the marker, or from the start of a file that `label` covers."""
    segment: Positive | None = None
    """Cut each window, each marker's duration or each whole recording into pieces of this many seconds."""
    markers: MarkerSettings = MarkerSettings()
    """Where markers come from; by default, annotations, trigger channels, a marker column and MNE's event file."""
    units: Annotated[list[UnitRule], OneOrMore] = []
    """`uV`, `mV` or `V`: what numbers read as volts really are. Or a list of `{where, unit}` rules."""
    rename: dict[str, str] = {}
    """New names for channels."""
    channel_types: dict[str, ChannelType] = {}
    """Types for channels by name; `*` is a wildcard."""
    montage: str | None = None
    """An MNE montage that places the electrodes, instead of the recording or the 10-05 system."""
    sfreq: Positive | None = None
    """Sampling rate in Hz of arrays and CSV files that do not state one."""
    variables: Variables = Variables()
    """Which variables of an `.npz` or `.mat` file hold what."""
    axes: list[Annotated[Literal["trials", "channels", "times"], Folded]] | None = None
    """Order of the axes of the signal in an `.npz` or `.mat` file."""
    tmin: float = 0.0
    """Time of the first sample of trials stored as an array."""
    stream: str | None = None
    """Name of the signal stream in an XDF file, or of the ElectricalSeries in an NWB file."""
    channel_blocks: Annotated[int | list[str], BeforeValidator(_count_or_names)] | None = None
    """The number or the names of the channels that follow one another in a file of one column."""
    channel_field: str | None = None
    """The path field that names the channel, where a recording has a file for each."""
    encoding: str | None = None
    """Code page of tables that are not Unicode, such as `cp1251`."""
    simulated: bool = False
    """Mark every output as simulated. Files from the simulator are recognised without it."""
    recorded_reference: str | None = None
    """The electrode that the amplifier measured against, if the files do not say. `preprocess.reference` can use it."""
    compensation: Annotated[int, Field(ge=0, le=3)] | None = None
    """The grade of CTF's gradient compensation to bring everyone to. By default the highest that a file has."""
    as_stored: Annotated[
        list[Annotated[Literal["projectors", "compensation", "reference", "maxshield"], Folded]], OneOrMore
    ] = []
    """Stated processing to leave as the files store it, in place of applying it, making it equal or refusing it."""
    duplicates: Annotated[Literal["refuse", "allow"], Folded] = "refuse"
    """`allow` runs, with a caution, on recordings that seem to be copies of each other."""

    @property
    def metadata_fields(self) -> dict[str, str]:
        """The column of the table of trials for each of `subject`, `session` and `run` that comes from there."""
        given = {"subject": self.subject, "session": self.session, "run": self.run}
        return {name: value.metadata for name, value in given.items() if isinstance(value, MetadataColumn)}

    @property
    def predicts_metadata(self) -> bool:
        """Whether what is predicted stands in the table of trials, which then needs no column of markers."""
        return any(source and source.metadata for source in (self.label, self.target))

    @property
    def predicted_column(self) -> str | None:
        """The column of the table of people that is predicted, if one is."""
        source = self.label or self.target
        return source.column if source else None

    @model_validator(mode="after")
    def _class_or_number(self) -> Self:
        if self.label and self.target:
            raise ValueError("give `label` to predict a class, or `target` to predict a number, not both")
        return self


class Rejection(Section):
    eeg: Amplitude | None = None
    """Largest peak-to-peak amplitude of EEG, in volts or with a unit: `150 uV`."""
    ecog: Amplitude | None = None
    """The same for ECoG."""
    eog: Amplitude | None = None
    """The same for EOG."""
    emg: Amplitude | None = None
    """The same for EMG."""
    mag: Amplitude | None = None
    """The same for magnetometers: `4000 fT`."""
    grad: Amplitude | None = None
    """The same for gradiometers: `4000 fT/cm`."""
    variance: Positive | None = None
    """Largest variance of a channel, as a multiple of its median over the person's trials."""
    kurtosis: Positive | None = None
    """Largest kurtosis of a channel (3 is Gaussian)."""
    z: Positive | None = None
    """Largest z-score of a trial's peak amplitude among the person's trials."""
    muscle: bool = False
    """Drop trials with bursts of high-frequency power. Needs a sampling rate of 250 Hz or more."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"eeg": value} if isinstance(value, str | int | float) else value

    @property
    def peak_to_peak(self) -> dict[str, float]:
        kinds = ("eeg", "ecog", "eog", "emg", "mag", "grad")
        return {kind: limit for kind in kinds if (limit := getattr(self, kind))}

    @property
    def compares_trials(self) -> bool:
        """Whether a trial's fate depends on the person's other trials."""
        return bool(self.variance or self.z or self.muscle)


Edge = Annotated[float, Field(ge=0)] | None


class PreprocessSettings(Section):
    band: Annotated[tuple[Edge, Edge], AfterValidator(_rising)] | None = None
    """Band-pass in Hz; `null` for one edge gives a low-pass or high-pass."""
    filter: Annotated[Literal["iir", "fir"], Folded] = "iir"
    """MNE's default design of either kind; `iir` is a fourth-order Butterworth."""
    phase: Annotated[Literal["zero", "forward"], Folded] = "zero"
    """`forward` filters and resamples from earlier samples only, with a delay. `evaluation.causal` sets it."""
    notch: Annotated[list[Annotated[float, Field(gt=1)]], OneOrMore] | None = None
    """Frequencies to stop, 1 Hz to each side."""
    notch_order: int = Field(default=3, ge=1, le=8)
    """Order of the Butterworth notches."""
    resample: Positive | None = None
    """New sampling rate in Hz."""
    channels: Names | None = None
    """Names or types to decode from. By default MEG, else ECoG, else EEG."""
    drop_channels: Names = []
    """Names to leave out."""
    missing_channels: Annotated[Literal["drop", "interpolate", "refuse"], Folded] = "drop"
    """What to do with a channel that is absent, flat or marked bad in some recording."""
    reference: Names | None = None
    """`average`, or the channels whose mean is the reference."""
    laplacian: bool = False
    """Spherical-spline surface Laplacian of the EEG."""
    eyes: Annotated[Literal["regress", "ica"], Folded] | None = None
    """Remove eye activity, as the EOG or else the frontal electrodes show it. Uses each person's unlabelled trials."""
    cardiac_ica: bool = False
    """Remove heartbeat components found by ICA in each recording."""
    detrend: bool = False
    """Remove each trial's linear trend."""
    baseline: Annotated[tuple[float | None, float | None], AfterValidator(_rising)] | None = None
    """Subtract each channel's mean over these seconds from the marker, which may lie outside `data.window`."""
    reject: Rejection = Rejection()
    """Limits beyond which a trial is dropped."""
    average: bool = False
    """Average features per person, session and class, over equal numbers of trials. The samples are then maps."""

    @property
    def average_reference(self) -> bool:
        return [name.casefold() for name in self.reference or []] == ["average"]
