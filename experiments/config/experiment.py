"""An experiment: from a file, a preset's name or a mapping, checked and with its estimators built."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...data.errors import InputError, choices_hint
from ...data.settings import match_keys
from ...features import Feature
from .components import build_decoder, build_feature, default_space, long_form, resolved
from .datasets import without_shared_keys
from .options import plain
from .overrides import Override, Overrides, overridden, read_overrides
from .paths import anchored
from .problems import Place, SettingError, at
from .sections import Settings
from .space import SEARCHED_SECTIONS, Dimension, find_dimensions, first_values, with_values
from .yaml_text import line_of, read_yaml

PRESETS = Path(__file__).parent.parent / "presets"


@dataclass(frozen=True)
class Experiment:
    """With ``dimensions``, the settings and estimators are those of one point of the search space."""

    document: dict[str, Any]
    settings: Settings
    features: dict[str, Feature]
    decoders: dict[str, Any]
    dimensions: list[Dimension] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    file: Path | None = None
    lines: dict[Place, int] = field(default_factory=dict)
    overrides: list[Override] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def located(self) -> Any:
        """A context in which mistakes get the file and line that they stand on."""
        return _located(self.file, self.lines, self.overrides)

    def at_point(self, values: dict[Place, Any]) -> "Experiment":
        """The same search, with the settings and estimators of another of its points."""
        with self.located():
            built = _build(with_values(self.document, values))
        return replace(self, settings=built.settings, features=built.features, decoders=built.decoders)

    def fixed(self, values: dict[Place, Any], features: str, decoder: str) -> "Experiment":
        """One pipeline at one point of the search space."""
        document = with_values(self.document, first_values(self.dimensions) | values)
        chosen = {
            "features": {features: document["features"][features]},
            "decoders": {decoder: document["decoders"][decoder]},
        }
        return _build(document | chosen)

    def changed(self, **sections: Any) -> "Experiment":
        """With whole sections replaced."""
        with self.located():
            read = _read(self.document | sections)
        return replace(
            read, notes=self.notes, cautions=self.cautions, file=self.file, lines=self.lines, overrides=self.overrides
        )

    def overridden(self, overrides: list[Override]) -> "Experiment":
        if not overrides:
            return self
        noted = replace(self, overrides=self.overrides + overrides, notes=self.notes + _notes_on(overrides))
        return noted.changed(**dict.fromkeys(self.document) | overridden(self.document, overrides))

    def with_default_space(self, may_align: bool = True) -> "Experiment":
        kept = () if may_align else ("align",)
        features = {name: default_space("feature", spec, kept) for name, spec in self.document["features"].items()}
        decoders = {name: default_space("decoder", spec) for name, spec in self.document["decoders"].items()}
        return self.changed(features=features, decoders=decoders)

    def resolved(self) -> dict[str, Any]:
        """Every setting, such that running it gives the same numbers from any folder."""
        document = self.settings.model_dump(mode="json", exclude={"features", "decoders", "sweep", "study"})
        document = without_shared_keys(document)
        for section, built in (("features", self.features), ("decoders", self.decoders)):
            written = self.settings.model_dump(include={section})[section]
            document[section] = {name: resolved(each, written[name]) for name, each in built.items()}
        if self.dimensions:
            document |= {section: plain(self.document.get(section)) for section in SEARCHED_SECTIONS}
            document["sweep"] = plain(self.settings.sweep)
        return {key: document[key] for key in Settings.model_fields if key in document}


@contextmanager
def _located(file: Path | None, lines: dict[Place, int], overrides: list[Override]) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        # An entry that the file lacks is the override's whole.
        entry = tuple(str(part).casefold() for part in error.place[:2])
        place = error.place if entry in lines or file is None else entry
        if any(override.touches(place) for override in overrides):
            raise InputError(f"--set: {error}") from None
        if file is None:
            raise
        line = line_of(error.place, lines)
        where = f"{file}, line {line}" if line else file
        raise InputError(f"{where}: {error}") from None


def _notes_on(overrides: list[Override]) -> list[str]:
    return [f"Set for this run: {'; '.join(map(str, overrides))}."] if overrides else []


def _build(document: dict[str, Any]) -> Experiment:
    with at():
        settings = Settings.model_validate(document)
    built: dict[str, dict[str, Any]] = {"features": {}, "decoders": {}}
    for section, build in (("features", build_feature), ("decoders", build_decoder)):
        for name, spec in document[section].items():
            with at(section, name):
                built[section][name] = build(spec, settings.evaluation.seed)
    return Experiment(document, settings, features=built["features"], decoders=built["decoders"])


def _read(document: dict[str, Any]) -> Experiment:
    with at():
        matched = match_keys(document, list(Settings.model_fields))
    document = {key: value for key, value in matched.items() if value is not None}
    for section in ("features", "decoders"):
        with at(section):
            document[section] = long_form(document.get(section))
    dimensions = find_dimensions(document, _build)
    at_first_point = _build(with_values(document, first_values(dimensions)))
    return replace(at_first_point, document=document, dimensions=dimensions)


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def find_file(name: str | Path) -> Path:
    for path in (Path(name).expanduser(), PRESETS / f"{name}.yaml"):
        if path.is_file():
            return path
    if Path(name).is_dir():
        raise InputError(f"{name} is a folder, not an experiment file. `neurofold init {name}` writes one for it.")
    raise InputError(f"There is no file or preset '{name}'. Presets: {choices_hint(name, preset_names())}")


def read_experiment(source: str | Path | Mapping[str, Any], overrides: list[Override]) -> Experiment:
    """The overrides come first, so that they can mend a file that is not valid without them."""
    if isinstance(source, Mapping):
        file = None
        document, lines, notes = source, {}, []
    else:
        file = find_file(source)
        document, lines, notes = read_yaml(file)
        if not any(key.casefold() == "name" for key in document):
            document["name"] = file.stem
    with _located(file, lines, overrides):
        document = anchored(document, file.parent if file else Path.cwd())
        read = _read(overridden(document, overrides))
    return replace(read, notes=notes + _notes_on(overrides), file=file, lines=lines, overrides=overrides)


def load_experiment(
    source: str | Path | Mapping[str, Any] | Experiment, overrides: Overrides | None = None
) -> Experiment:
    """Read an experiment, check its settings and build its estimators, without opening any recording.

    Parameters
    ----------
    source : str, Path, mapping or Experiment
        A YAML file, a preset's name, or a mapping with a file's keys. Paths start from the file's folder, or for a
        mapping from the working folder. In a mapping, features and decoders may be scikit-learn estimators.
        An ``Experiment`` is returned as it is.
    overrides : mapping or list of str, optional
        Settings in place of the source's, as ``{"data.window": [0, 2]}`` or ``["data.window=[0, 2]"]``. None or
        `null` removes a key. Their paths start from the working folder.

    Returns
    -------
    Experiment
        ``settings`` has the checked sections, ``features`` and ``decoders`` the unfitted estimators by name, and
        ``dimensions`` the settings to be searched. ``resolved()`` spells out every default.

    Raises
    ------
    InputError
        If there is no such file or preset, or a key or value is not valid. The message names the key, and in a
        file its line.

    Examples
    --------
    >>> from neurofold.experiments import load_experiment
    >>> experiment = load_experiment({"features": ["csp"], "decoders": {"soft": {"type": "svm", "C": 0.1}}})
    >>> experiment.decoders["soft"].C
    0.1
    >>> experiment.settings.evaluation.scheme
    'leave_one_subject_out'
    """
    given = read_overrides(overrides)
    if isinstance(source, Experiment):
        return source.overridden(given)
    return read_experiment(source, given)
