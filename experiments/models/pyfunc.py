"""What ``mlflow.pyfunc.load_model`` calls for an exported model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .model import Model
from .stored import load_model


@dataclass(frozen=True)
class _Flavour:
    model: Model

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """Paths of recordings: one, a list, or a data frame's first column. Each is taken as one person."""
        paths = model_input.iloc[:, 0] if isinstance(model_input, pd.DataFrame) else np.ravel(model_input)
        return pd.concat([self.model.predict(Path(str(path))) for path in paths], ignore_index=True)


def _load_pyfunc(data_path: str) -> _Flavour:
    return _Flavour(load_model(data_path))
