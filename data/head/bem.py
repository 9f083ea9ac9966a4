"""The template's conductor model, from the inner skull and scalp that MNE ships."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from ..cache import Cache, atomic_path, user_cache_folder
from ..fingerprint import code_version, content_key
from ..folders import why_unwritable
from .cortex import VERTICES_PER_HEMISPHERE, ico_triangles, neighbours

FSAVERAGE = Path(str(mne.__file__)).parent / "data" / "fsaverage"
BRAIN_SKULL_SCALP = (0.3, 0.02, 0.3)  # S/m, in the ratio 1 : 1/15 : 1
_THICKEST_SKULL = 0.007
_THICKEST_COVER = 0.035  # where rays leave through the face or the neck


def head_cache() -> Cache:
    """Head models depend on no experiment, so all workspaces share them."""
    return Cache(user_cache_folder() / "head", code_version(("data/head",)))


@cache
def _scratch() -> TemporaryDirectory[str]:
    """Deleted when the process ends."""
    return TemporaryDirectory(prefix="neurofold-")


def writable_head_cache() -> Cache:
    """In a container on a cluster, the shared one may be read-only. Then each process keeps its own."""
    shared = head_cache()
    return Cache(Path(_scratch().name), shared.code) if why_unwritable(user_cache_folder() / "head") else shared


def template_scalp() -> dict[str, Any]:
    return mne.read_bem_surfaces(FSAVERAGE / "fsaverage-head.fif", verbose="error")[0]


def distance_along_rays(origin: np.ndarray, directions: np.ndarray, mesh: dict[str, Any]) -> np.ndarray:
    """How far each unit ray travels before it first meets the mesh; infinite if it never does."""
    corners = mesh["rr"][mesh["tris"]] - origin
    # A ray meets a triangle when it is a mix of the three corners with no negative weight.
    weights = np.einsum("rk,tkc->rtc", directions, np.linalg.inv(corners))
    hit = (weights > -1e-9).all(axis=2)
    return np.where(hit, 1 / np.where(hit, weights.sum(axis=2), 1), np.inf).min(axis=1)


def template_layers() -> dict[str, np.ndarray]:
    """Inner skull, outer skull and scalp, in metres. MNE ships no outer skull, so it is modelled."""
    inner = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-inner_skull-bem.fif", verbose="error")[0]["rr"]
    inner = inner[: VERTICES_PER_HEMISPHERE["ico3"]].astype(float)
    centre = inner.mean(axis=0)
    adjacency = neighbours(ico_triangles("ico3"))
    directions = inner - centre
    # Raw directions cross where the skull is concave, and would fold the outer triangles.
    for _ in range(3):
        directions = adjacency @ (directions / np.linalg.norm(directions, axis=1, keepdims=True))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    to_skull = distance_along_rays(centre, directions, {"rr": inner, "tris": ico_triangles("ico3")})
    cover = np.clip(distance_along_rays(centre, directions, template_scalp()) - to_skull, 0.006, _THICKEST_COVER)
    radii = {"outer_skull": to_skull + np.minimum(cover / 2, _THICKEST_SKULL), "outer_skin": to_skull + cover}
    return {"inner_skull": inner} | {name: centre + radius[:, None] * directions for name, radius in radii.items()}


def _solve(conductivity: tuple[float, ...]) -> Any:
    with TemporaryDirectory() as folder:
        surfaces = Path(folder) / "template" / "bem"
        surfaces.mkdir(parents=True)
        for name, points in template_layers().items():
            mne.write_surface(surfaces / f"{name}.surf", 1000 * points, ico_triangles("ico3"))
        model = mne.make_bem_model("template", ico=None, conductivity=conductivity, subjects_dir=folder)
        return mne.make_bem_solution(model)


@cache
def template_bem(conductivity: tuple[float, ...] = BRAIN_SKULL_SCALP) -> Any:
    """Three conductivities for EEG, or one for MEG. Solved on first use, and then read from the cache."""

    def place_in(store: Cache) -> Path:
        return Path(str(store.folder)) / "bem" / f"{content_key(store.code, conductivity)}-sol.fif"

    with mne.use_log_level("error"):
        try:
            return mne.read_bem_solution(place_in(head_cache()))
        except Exception:  # absent or damaged
            path = place_in(writable_head_cache())
            with atomic_path(path, same_content=True) as partial:
                mne.write_bem_solution(partial, _solve(conductivity))
            # Read back, so that the first use has the file's precision like all later ones.
            return mne.read_bem_solution(path)
