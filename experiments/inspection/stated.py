"""An experiment file in place of a folder: `inspect` shows its recordings and trials as `run` would take them."""

from dataclasses import replace
from pathlib import Path

from ...data.cohort.checks.passed_over import folder_of
from ...data.errors import InputError
from ...data.finding import template
from ..config.experiment import read_experiment
from ..config.overrides import Override
from .contents import look_as_stated
from .design.classes import choose_classes
from .design.groups import GroupColumns
from .design.paradigms import Paradigm
from .proposal import Proposal, planned_trials


def is_experiment_file(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".yaml", ".yml") and Path(path).expanduser().is_file()


def as_stated(file: str | Path, overrides: list[Override]) -> Proposal:
    """Give the file's own experiment in the form of a proposal."""
    experiment = read_experiment(file, overrides)
    if len(experiment.settings.datasets) > 1:
        others = " ".join(f"--set datasets.{name}=null" for name in list(experiment.settings.datasets)[1:])
        raise InputError(f"`inspect` shows one data set at a time. Leave the others out, as with: {others}")
    if experiment.settings.datasets:
        (own,) = experiment.settings.datasets.values()
        experiment = experiment.changed(data=own.model_dump(exclude_unset=True), datasets=None, evaluation=None)
    data = experiment.settings.data
    if data.path is None:
        raise InputError(
            f"{file} has no `data.path`, and `inspect` looks only at files that are on this machine. Give it their "
            "folder, or add --set data.path=TEMPLATE."
        )
    contents = look_as_stated(folder_of(data) or template.fill(data.path, {}), data)
    classes = choose_classes(contents.headers, data, GroupColumns({}, {}, []))
    proposal = Proposal(
        contents=contents,
        document={"data": data.model_dump(exclude_unset=True)},
        classes=replace(classes, cautions=[]),  # they are about classes that would be proposed
        paradigm=Paradigm("", ""),
        overrides=overrides,
    )
    try:
        return replace(proposal, trials=planned_trials(experiment, contents))
    except InputError as error:
        return replace(proposal, obstacle=str(error))
