"""Experiments from Python. Each function does what the command of its name does, and returns data frames.

`running` takes an experiment through `config`, `evaluation`, `scoring`, `checks` and `report`, and `publishing`
writes and logs it.

Imports the other three packages. MLflow, Optuna and Dask appear only here.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .causal.replaying import replay as replay
    from .comparing import compare as compare
    from .config.catalogue import list_components as list_components
    from .config.experiment import load_experiment as load_experiment
    from .config.pairing import sklearn_pipeline as sklearn_pipeline
    from .config.registry import load_plugin as load_plugin
    from .config.registry import register as register
    from .frozen.evaluating import evaluate as evaluate
    from .inspection.overview import inspect as inspect
    from .inspection.scaffold import init as init
    from .models.calibration import calibrate as calibrate
    from .models.prediction import predict as predict
    from .models.stored import load_model as load_model
    from .results import Results as Results
    from .running import demo as demo
    from .running import run as run
    from .running import sweep as sweep
    from .studies.running import study as study

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "causal.replaying": ["replay"],
        "config.catalogue": ["list_components"],
        "config.experiment": ["load_experiment"],
        "config.pairing": ["sklearn_pipeline"],
        "config.registry": ["load_plugin", "register"],
        "frozen.evaluating": ["evaluate"],
        "inspection.overview": ["inspect"],
        "models.calibration": ["calibrate"],
        "models.prediction": ["predict"],
        "models.stored": ["load_model"],
        "comparing": ["compare"],
        "results": ["Results"],
        "running": ["demo", "run", "sweep"],
        "inspection.scaffold": ["init"],
        "studies.running": ["study"],
    },
)
