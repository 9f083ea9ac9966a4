"""An fMRI z-map on the template cortex, given as a volume or fitted from a BOLD series."""

import warnings
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from ..errors import InputError, choices_hint
from ..finding import template
from ..readers.tables.cells import read_table
from ..settings import Positive, Section
from .cortex import HEMISPHERES, Cortex, surface

_REST = ("rest", "baseline", "fixation")


class Fmri(Section):
    """Volumes must be in MNI space. Paths may hold `{subject}` and `{label}`, the EEG class."""

    z_map: str | None = None
    """A NIfTI z-map."""
    bold: str | None = None
    """A preprocessed 4-D NIfTI series, in place of `z_map`."""
    events: str | None = None
    """Its table of `onset`, `duration` and perhaps `trial_type`."""
    t_r: Positive | None = None
    """Its seconds between volumes."""
    contrast: str | None = None
    """An expression such as `{label} - cue`; by default the only task, or the EEG class, against rest."""
    threshold: float = 2.3
    """The z above which cortex counts as active."""

    @model_validator(mode="after")
    def _z_map_or_bold(self) -> Self:
        if bool(self.z_map) == bool(self.bold) or (self.bold and not (self.events and self.t_r)):
            raise ValueError("give `z_map`, or else `bold` with `events` and `t_r`")
        return self

    def paths(self, subject: str, label: str) -> dict[str, Path]:
        given = self.model_dump(include={"z_map", "bold", "events"}, exclude_none=True)
        return {key: template.fill(text, {"subject": subject, "label": label}) for key, text in given.items()}


def _fitted(settings: Fmri, paths: dict[str, Path], label: str) -> Any:
    from nilearn.glm.first_level import FirstLevelModel

    table = read_table(paths["events"])
    if not (table.find(["onset"]) and table.find(["duration"])):
        raise InputError(f"{paths['events']} needs the columns `onset` and `duration`, in seconds.")
    events = pd.DataFrame({name: table.numbers(str(table.find([name]))) for name in ("onset", "duration")})
    type_column = table.find(["trial_type"])
    events["trial_type"] = table.cells[type_column].to_numpy() if type_column else "task"
    if not settings.contrast:
        # Rest is what is left unmodelled. With a column of its own, a task alone would be measured against nothing.
        events = events[~events["trial_type"].str.casefold().isin(_REST)]
    kinds = list(events["trial_type"].unique())
    if not settings.contrast and len(kinds) != 1 and label not in kinds:
        raise InputError(
            f"{paths['events']} has no trial type '{label}'. Set `study.fmri.contrast`. {choices_hint(label, kinds)}"
        )
    default_contrast = kinds[0] if len(kinds) == 1 else label
    contrast = (settings.contrast or default_contrast).replace("{label}", label)
    cycles = events.sort_values("onset").groupby("trial_type")["onset"].diff()
    longest_cycle = np.nanmax([50, cycles.max()])
    model = FirstLevelModel(settings.t_r, hrf_model="glover", high_pass=1 / (2 * longest_cycle), mask_img=False)
    return model.fit(str(paths["bold"]), events).compute_contrast(contrast, output_type="z_score")


def z_on_cortex(settings: Fmri, subject: str, label: str, cortex: Cortex) -> np.ndarray:
    """The mean z between the white and the pial surface, at each source."""
    import nibabel
    from nilearn.image import load_img
    from nilearn.surface import vol_to_surf

    paths = settings.paths(subject, label)
    sides = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of empty voxels, and of cortex outside the volume
            volume = load_img(paths["z_map"]) if settings.z_map else _fitted(settings, paths, label)
            image = nibabel.squeeze_image(volume)
            if image.ndim != 3:
                raise ValueError("a z-map must be a single volume")
            for side in HEMISPHERES:
                sampled = vol_to_surf(image, surface("pial", side), inner_mesh=surface("white", side))
                sides.append(sampled[cortex.vertices[cortex.hemispheres == side]])
    except InputError:
        raise
    except Exception as error:  # nibabel and nilearn raise many kinds
        raise InputError(
            f"{next(iter(paths.values()))} cannot be used ({type(error).__name__}: {error}). Check `study.fmri`."
        ) from error
    values = np.nan_to_num(np.concatenate(sides))
    if not values.any():
        raise InputError(f"{next(iter(paths.values()))} is empty wherever the cortex lies. It must be in MNI space.")
    return values
