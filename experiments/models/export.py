"""Fitting a pipeline on everyone, and saving it as an MLflow model."""

import shutil
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ...data.cache import atomic_path
from ...data.errors import InputError
from ...features.steps import fit_steps
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.fitting import fit_decoder, load_problem
from ..evaluation.folds import FoldSet
from ..evaluation.plan import Plan
from ..tracking.store import import_mlflow
from .stored import Model


def check_exportable(plan: Plan) -> None:
    if plan.experiment.settings.preprocess.average:
        raise InputError(
            "A model of class averages cannot classify new trials. Remove `preprocess.average` or `--export`."
        )
    if len({person.layout for person in plan.cohort.people}) > 1:
        raise InputError(
            "These people differ in channels or rate, so no one model fits all. Choose one with `data.select`."
        )


def export_model(plan: Plan, pipeline: Pipeline, context: Context, target: Path, warnings: list[str]) -> None:
    people = [person for fold_set in plan.fold_sets for person in fold_set.people]
    settings = plan.experiment.settings
    table = pd.concat([fold_set.table for fold_set in plan.fold_sets], ignore_index=True)
    everyone = FoldSet(people=people, table=table, classes=plan.cohort.classes, folds=[])
    problem = load_problem(pipeline.feature, everyone, context.cache, for_folds=False)
    rows = fit_steps(problem.steps, problem.values, everyone.codes, everyone.groups)
    decoder = fit_decoder(pipeline.model, rows, everyone.codes, everyone.groups)
    data = settings.data.model_copy(
        update={"path": None, "moabb": None, "physionet": None, "select": {}, "exclude": {}}
    )
    amplitudes = [part.header.amplitude * part.unit_factor for person in people for part in person.parts]
    model = Model(
        title=pipeline.title,
        classes=everyone.classes,
        layout=people[0].layout,
        reference=people[0].reference,
        data=data,
        preprocess=settings.preprocess,
        feature=pipeline.feature,
        steps=problem.steps,
        decoder=decoder,
        simulated=plan.cohort.simulated,
        warnings=warnings,
        amplitude=float(np.median(amplitudes)),
    )
    import_mlflow()
    from mlflow import pyfunc

    with TemporaryDirectory() as scratch, atomic_path(target) as partial:
        model.save(Path(scratch) / "neurofold")
        pyfunc.save_model(
            str(partial),
            loader_module="neurofold.experiments.models.pyfunc",
            data_path=str(Path(scratch) / "neurofold"),
            pip_requirements=[f"neurofold=={version('neurofold')}"],
        )
        shutil.rmtree(target, ignore_errors=True)
