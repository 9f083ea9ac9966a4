"""An fMRI z-map with one active place."""

from pathlib import Path

import nibabel
import numpy as np


def simulate_z_map(place: tuple[float, float, float], path: Path, peak: float = 6.0, width_mm: float = 6.0) -> None:
    """A Gaussian blob at MNI millimetres, in voxels of 3 mm."""
    affine = np.array([[3.0, 0, 0, -90], [0, 3, 0, -126], [0, 0, 3, -72], [0, 0, 0, 1]])
    points = np.moveaxis(np.indices((61, 73, 61)), 0, -1) * 3.0 + affine[:3, 3]
    squared_distance = ((points - place) ** 2).sum(axis=-1)
    z = peak * np.exp(-squared_distance / (2 * width_mm**2))
    image = nibabel.Nifti1Image(z.astype(np.float32), affine)
    image.header["descrip"] = b"simulated by neurofold"
    nibabel.save(image, path)
