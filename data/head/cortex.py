"""The template cortex: nilearn's fsaverage5 surfaces with the Desikan-Killiany atlas."""

from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, KDTree

from ..errors import InputError, choices_hint

Spacing = Literal["ico3", "ico4", "ico5"]
HEMISPHERES = {"lh": "left", "rh": "right"}
# Each subdivision of the icosahedron keeps the vertices of the one before as its first ones.
VERTICES_PER_HEMISPHERE = {"ico3": 642, "ico4": 2562, "ico5": 10242}


def _gifti(path: Path) -> Any:
    import nibabel

    return nibabel.load(path)


def surface_file(kind: str, hemisphere: str) -> Path:
    """Found without importing nilearn, which is slow to start."""
    package = Path(str(getattr(find_spec("nilearn"), "origin", ""))).parent
    return package / "datasets" / "data" / "fsaverage5" / f"{kind}_{HEMISPHERES[hemisphere]}.gii.gz"


@cache
def surface(kind: str, hemisphere: str) -> tuple[np.ndarray, np.ndarray]:
    """Points in millimetres, and triangles."""
    points, triangles = _gifti(surface_file(kind, hemisphere)).agg_data()
    return points.astype(float), triangles


@cache
def sulcal_depth(hemisphere: str) -> np.ndarray:
    return _gifti(surface_file("sulc", hemisphere)).agg_data()


@cache
def ico_triangles(spacing: str) -> np.ndarray:
    """Outward-facing triangles over the first vertices of a hemisphere."""
    points = surface("sphere", "lh")[0][: VERTICES_PER_HEMISPHERE[spacing]]
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    return np.where(inward[:, None], triangles[:, ::-1], triangles)


def vertex_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    corners = points[triangles]
    faces = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals = np.zeros_like(points)
    np.add.at(normals, triangles, faces[:, None])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def neighbours(triangles: np.ndarray) -> Any:
    """The sparse adjacency matrix of a closed mesh."""
    edges = (triangles.ravel(), np.roll(triangles, 1, axis=1).ravel())
    return sparse.csr_array((np.ones(triangles.size), edges))


@dataclass(frozen=True)
class Cortex:
    """Sources on both hemispheres, without the medial wall. Positions are MNI millimetres."""

    spacing: str
    hemispheres: np.ndarray
    vertices: np.ndarray
    regions: np.ndarray
    positions: np.ndarray
    normals: np.ndarray

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def region_names(self) -> list[str]:
        return sorted(set(self.regions.tolist()))

    @cached_property
    def adjacency(self) -> Any:
        whole = neighbours(ico_triangles(self.spacing))
        kept = [self.vertices[self.hemispheres == side] for side in HEMISPHERES]
        return sparse.block_diag([whole[rows][:, rows] for rows in kept], "csr")

    def pick_regions(self, wanted: list[str] | None) -> list[str]:
        """``precentral`` means both sides, and ``precentral-lh`` one."""
        picked = []
        for name in wanted or []:
            found = [region for region in self.region_names if name.casefold() in (region, region[:-3])]
            if not found:
                hint = choices_hint(name, dict.fromkeys(region[:-3] for region in self.region_names))
                raise InputError(f"`regions`: the atlas has no '{name}'. {hint} Add -lh or -rh for one side.")
            picked += found
        return list(dict.fromkeys(picked)) or self.region_names

    def on_surface(self, values: np.ndarray, hemisphere: str) -> np.ndarray:
        """One value for each vertex of the full surface, from its nearest source; NaN on the medial wall."""
        sphere = surface("sphere", hemisphere)[0]
        own = self.hemispheres == hemisphere
        coarse = np.full(VERTICES_PER_HEMISPHERE[self.spacing], np.nan)
        coarse[self.vertices[own]] = values[own]
        _, nearest = KDTree(sphere[: len(coarse)]).query(sphere)
        return coarse[nearest]

    def save(self, values: np.ndarray, stem: Path) -> None:
        """Write ``STEM-lh.stc`` and ``STEM-rh.stc``; the vertex numbers hold for MNE's fsaverage too."""
        vertices = [self.vertices[self.hemispheres == side] for side in HEMISPHERES]
        stem.parent.mkdir(parents=True, exist_ok=True)
        estimate = mne.SourceEstimate(np.nan_to_num(values)[:, None], vertices, tmin=0, tstep=1, subject="fsaverage")
        estimate.save(stem, overwrite=True, verbose="error")


@cache
def template_cortex(spacing: str = "ico4") -> Cortex:
    sides = []
    for side in HEMISPHERES:
        atlas = _gifti(Path(__file__).parent / "atlas" / f"atlas-desikankilliany-{side}.label.gii.gz")
        names = atlas.labeltable.get_labels_as_dict()
        codes = atlas.agg_data()
        vertices = np.flatnonzero(codes[: VERTICES_PER_HEMISPHERE[spacing]])
        points, triangles = surface("white", side)
        regions = np.array([f"{names[code]}-{side}" for code in codes[vertices]])
        normals = vertex_normals(points, triangles)[vertices]
        sides.append(
            {
                "hemispheres": np.full(len(vertices), side),
                "vertices": vertices,
                "regions": regions,
                "positions": points[vertices],
                "normals": normals,
            }
        )
    left, right = sides
    return Cortex(spacing, **{name: np.concatenate([left[name], right[name]]) for name in left})
