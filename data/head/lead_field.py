"""Lead fields whose columns are the template's sources, from the template head or a person's own.

A person's own anatomy is morphed by taking, for each template source, their nearest vertex on
FreeSurfer's registered sphere. Maps of all people then line up, whatever head they came from.
"""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.spatial import KDTree

from ..channels import canonical_name
from ..errors import InputError, listing
from ..finding import template
from ..fingerprint import content_key, files_digest
from ..settings import Section
from ..signals import Layout, Sensors
from .bem import BRAIN_SKULL_SCALP, head_cache, writable_head_cache
from .cortex import HEMISPHERES, Cortex, surface, template_cortex, vertex_normals
from .forward import check_sensor_types, check_sensors_fit, dipole_fields, fields_along_mri_axes, template_fields

_LAYERS = ("inner_skull", "outer_skull", "outer_skin")


class Head(Section):
    """Paths may hold `{subject}`. With no key, everyone has the template head."""

    forward: str | None = None
    """A free-orientation forward solution on a cortical surface (`-fwd.fif`)."""
    freesurfer: str | None = None
    """The person's FreeSurfer folder, with `surf/` and, unless `forward` or `bem` is given, `bem/`."""
    trans: str | None = None
    """The head-to-MRI transform (`-trans.fif`). Alone, it places the sensors on the template."""
    bem: str | None = None
    """A BEM solution (`-sol.fif`) to use with `freesurfer`."""

    def paths(self, subject: str) -> dict[str, Path]:
        given = self.model_dump(exclude_none=True)
        paths = {
            key: template.fill(template.anchor(text, Path.cwd()), {"subject": subject}) for key, text in given.items()
        }
        for key, path in paths.items():
            if not path.exists():
                raise InputError(f"`head.{key}`: {path} does not exist (subject {subject}). Mend the path.")
        own_anatomy = "freesurfer" in paths or "bem" in paths
        complete = "forward" in paths or ("freesurfer" in paths and "trans" in paths)
        if own_anatomy and not complete:
            raise InputError("A person's own head needs both `head.freesurfer` and `head.trans`, or `head.forward`.")
        return paths

    def digest(self, subject: str) -> list[Any]:
        paths = self.paths(subject)
        files = [path for key, path in paths.items() if key != "freesurfer"]
        if folder := paths.get("freesurfer"):
            files += [folder / "surf" / f"{side}.{kind}" for side in HEMISPHERES for kind in ("white", "sphere.reg")]
            files += [folder / "bem" / f"{layer}.surf" for layer in _LAYERS]
        return [list(paths), files_digest(files)]


def _nearest_on_sphere(sphere: np.ndarray, cortex: Cortex, side: str) -> np.ndarray:
    wanted = surface("sphere", side)[0][cortex.vertices[cortex.hemispheres == side]]
    return KDTree(sphere / np.linalg.norm(sphere, axis=1, keepdims=True)).query(wanted / 100)[1]


def _from_forward(paths: dict[str, Path], layout: Layout, cortex: Cortex) -> tuple[np.ndarray, np.ndarray]:
    forward = mne.read_forward_solution(paths["forward"])
    if forward["src"].kind != "surface" or mne.forward.is_fixed_orient(forward):
        raise InputError(f"{paths['forward']} must be a free-orientation solution on both hemispheres' surfaces.")
    forward["sol"]["row_names"] = [canonical_name(name) for name in forward["sol"]["row_names"]]
    if absent := [name for name in layout.ch_names if name not in forward["sol"]["row_names"]]:
        raise InputError(
            f"{paths['forward']} lacks the channels {listing(absent)}. List them in `preprocess.drop_channels`."
        )
    columns = []
    normals = []
    offset = 0
    for side, space in zip(HEMISPHERES, forward["src"], strict=True):
        if "freesurfer" in paths:
            sphere = mne.read_surface(paths["freesurfer"] / "surf" / f"{side}.sphere.reg")[0]
        elif str(space.get("subject_his_id")).startswith("fsaverage") and space["vertno"].max() < 10242:
            sphere = surface("sphere", side)[0]
        else:
            raise InputError(
                f"To morph {paths['forward']} to the template, give the person's folder as `head.freesurfer`."
            )
        nearest = _nearest_on_sphere(sphere[space["vertno"]], cortex, side)
        columns.append(offset + nearest)
        normals.append(space["nn"][space["vertno"][nearest]] @ forward["mri_head_t"]["trans"][:3, :3])
        offset += len(space["vertno"])
    return fields_along_mri_axes(forward, layout)[:, np.concatenate(columns)], np.concatenate(normals)


def _from_freesurfer(
    paths: dict[str, Path], sensors: Sensors, layout: Layout, cortex: Cortex
) -> tuple[np.ndarray, np.ndarray]:
    folder = paths["freesurfer"]
    trans = mne.read_trans(paths["trans"])
    points = []
    normals = []
    for side in HEMISPHERES:
        white, triangles = mne.read_surface(folder / "surf" / f"{side}.white")
        sphere, _ = mne.read_surface(folder / "surf" / f"{side}.sphere.reg")
        nearest = _nearest_on_sphere(sphere, cortex, side)
        points.append(white[nearest] / 1000)
        normals.append(vertex_normals(white, triangles)[nearest])
    if "bem" in paths:
        bem = mne.read_bem_solution(paths["bem"])
    else:
        n_layers = 3 if "eeg" in layout.ch_types else 1
        conductivity = BRAIN_SKULL_SCALP[:n_layers]
        is_coarse = len(mne.read_surface(folder / "bem" / "inner_skull.surf")[0]) <= 642
        model = mne.make_bem_model(
            folder.name, ico=None if is_coarse else 3, conductivity=conductivity, subjects_dir=folder.parent
        )
        bem = mne.make_bem_solution(model)
    check_sensor_types(sensors, layout)
    check_sensors_fit(sensors, layout, trans, bem["surfs"][0])
    return dipole_fields(np.concatenate(points), sensors, layout, trans, bem), np.concatenate(normals)


def _surface_frames(normals: np.ndarray) -> np.ndarray:
    """Orthonormal axes at each source, as columns; the last is the normal."""
    helper = np.eye(3)[np.abs(normals).argmin(axis=1)]
    first = np.cross(normals, helper)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([first, np.cross(normals, first), normals], axis=2)


def lead_field(
    sensors: Sensors, layout: Layout, spacing: str = "ico4", head: Head | None = None, subject: str = ""
) -> np.ndarray:
    """``(n_channels, n_sources, 3)`` in V or T per A·m; the last orientation is normal to the cortex."""
    head = head or Head()
    cortex = template_cortex(spacing)
    paths = head.paths(subject)

    def compute() -> dict[str, np.ndarray]:
        try:
            with mne.use_log_level("error"):
                if "forward" in paths:
                    fields, normals = _from_forward(paths, layout, cortex)
                elif "freesurfer" in paths:
                    fields, normals = _from_freesurfer(paths, sensors.as_recorded(), layout, cortex)
                else:
                    trans = mne.read_trans(paths["trans"]) if "trans" in paths else None
                    fields = template_fields(cortex.positions, sensors, layout, trans=trans)
                    normals = cortex.normals
        except (FileNotFoundError, ValueError, RuntimeError) as error:
            raise InputError(f"The head model of subject '{subject}' cannot be built. {error}") from None
        return {"gain": np.einsum("csk,skj->csj", fields, _surface_frames(normals)).astype(np.float32)}

    key = content_key(vars(sensors), layout.ch_names, layout.ch_types, spacing, head.digest(subject))
    entry = head_cache().load("lead_fields", key) or writable_head_cache().fetch("lead_fields", key, compute)
    return entry["gain"]
