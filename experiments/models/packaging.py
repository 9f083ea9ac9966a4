"""A saved model as an MLflow model that can be rebuilt elsewhere: with a signature, its requirements and our code."""

import base64
import hashlib
import re
import warnings
import zipfile
from importlib.metadata import distribution, requires, version
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from ..tracking.environment import import_mlflow

_PACKAGES = ("data", "features", "decoders", "experiments")
_WHEEL = "Wheel-Version: 1.0\nGenerator: neurofold\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def _pinned(name: str) -> str:
    """Pin the installed version, without a suffix such as `+cpu`, which names a build that PyPI lacks."""
    return f"{name}=={version(name).partition('+')[0]}"


def _requirements(extras: list[str]) -> list[str]:
    """List what neurofold needs, with these of its extras, at the versions that are installed."""
    names = []
    for requirement in requires("neurofold") or []:
        extra = re.search(r"extra == ['\"](.+?)['\"]", requirement)
        if extra is None or extra[1] in extras:
            names.append(re.split(r"[^\w.-]", requirement)[0])
    return [_pinned(name) for name in names]


def _needed_extras(saved: Path) -> list[str]:
    import skops.io

    types = skops.io.get_untrusted_types(file=saved / "pipeline.skops")
    if any(name.startswith(("neurofold.decoders.neural.", "torch.")) for name in types):
        return ["torch"]
    return []


def _code() -> dict[str, bytes]:
    """Read the files of the four packages, each by its path in a wheel."""
    members = {}
    for package in _PACKAGES:
        folder = Path(str(files(f"neurofold.{package}")))
        for file in sorted(folder.rglob("[!.]*")):
            inside = file.relative_to(folder)
            if file.is_file() and "__pycache__" not in inside.parts:
                members[f"neurofold/{package}/{inside.as_posix()}"] = file.read_bytes()
    return members


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    return f"{name},sha256={digest},{len(content)}\n"


def _write_wheel(target: Path) -> None:
    """Pack the code that is running. An installed neurofold has no `pyproject.toml` for a build tool to start from."""
    installed = distribution("neurofold")
    about = f"neurofold-{installed.version}.dist-info"
    members = _code() | {f"{about}/WHEEL": _WHEEL.encode()}
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE", "licenses/data/head/atlas/NOTICE"):
        if text := installed.read_text(name):
            members[f"{about}/{name}"] = text.encode()
    members.setdefault(f"{about}/METADATA", (installed.read_text("PKG-INFO") or "").encode())
    record = "".join(_record_line(name, content) for name, content in members.items())
    members[f"{about}/RECORD"] = f"{record}{about}/RECORD,,\n".encode()
    target.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in members.items():
            wheel.writestr(name, content)


def _signature(predictions: pd.DataFrame) -> Any:
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema

    outputs = [ColSpec("string", "recording"), ColSpec("long", "trial"), ColSpec("double", "start")]
    for name, column in predictions.items():
        kind = "string"
        if pd.api.types.is_float_dtype(column):
            kind = "double"
        outputs.append(ColSpec(kind, str(name)))
    return ModelSignature(inputs=Schema([ColSpec("string")]), outputs=Schema([*outputs]))


def write_mlflow_model(saved: Path, target: Path, predictions: pd.DataFrame) -> None:
    """Wrap the folder that ``Model.save`` wrote as an MLflow model in the new folder ``target``.

    ``predictions`` has the columns that the model gives for a trial. No index has neurofold, so the model carries it
    as a wheel, which its requirements name by a path inside the model, as MLflow expects.
    """
    import_mlflow()
    from mlflow import pyfunc

    wheel = f"wheels/neurofold-{version('neurofold')}-py3-none-any.whl"
    with warnings.catch_warnings():
        # An example would be the path of a recording, which no other machine has.
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        pyfunc.save_model(
            str(target),
            loader_module="neurofold.experiments.models.pyfunc",
            data_path=str(saved),
            signature=_signature(predictions),
            pip_requirements=[*_requirements(_needed_extras(saved)), wheel],
        )
    _write_wheel(target / wheel)
