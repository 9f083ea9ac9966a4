"""The mixing of channels that a header prescribes: stored projectors, and CTF's gradient compensation."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy.linalg import orth

_GRADES = {0x47314252: 1, 0x47324252: 2, 0x47334252: 3, 1: 1, 2: 2, 3: 3}  # G1BR, G2BR and G3BR
_REDUNDANT = 1e-2  # as in MNE, a projector's vector that adds less than this to the others is left out


@dataclass(frozen=True)
class Mixing:
    """What is done to a recording's channels as they are read. Its axes are the channels in the file's order."""

    projected_out: np.ndarray  # (n_channels, n_vectors), orthonormal
    stored_grade: int
    grade: int  # that the samples are brought to
    grades: list[int]  # that the file's coefficients can give
    reference_sensors: list[int]
    grade_weights: np.ndarray  # (n_grades, n_channels, n_reference_sensors): what each grade subtracts

    def weights(self, grade: int) -> np.ndarray:
        return self.grade_weights[self.grades.index(grade)]

    def matrix(self) -> np.ndarray | None:
        """Give the matrix from the stored channels to those that are used, or None if they are the same."""
        if self.grade == self.stored_grade and not self.projected_out.size:
            return None
        matrix = np.eye(len(self.projected_out))
        if self.grade != self.stored_grade:
            matrix[:, self.reference_sensors] -= self.weights(self.grade) - self.weights(self.stored_grade)
        return matrix - self.projected_out @ (self.projected_out.T @ matrix)


def projector_vectors(info: Any) -> np.ndarray:
    """Gather the vectors of all projectors as ``(n_channels, n_vectors)``, if one of them is not yet applied."""
    rows = {name: row for row, name in enumerate(info["ch_names"])}
    vectors = [np.zeros((len(rows), 0))]
    if all(projector["active"] for projector in info["projs"]):
        return vectors[0]
    for projector in info["projs"]:
        stored = projector["data"]
        own = np.zeros((len(rows), stored["nrow"]))
        for name, values in zip(stored["col_names"], np.transpose(stored["data"]), strict=True):
            if name in rows:
                own[rows[name]] = values
        vectors.append(own)
    return np.hstack(vectors)


def _basis(vectors: np.ndarray, is_usable: np.ndarray) -> np.ndarray:
    """Span the vectors on the usable channels alone, so that a bad or retyped one is not mixed into the rest."""
    vectors = vectors[is_usable]
    lengths = np.linalg.norm(vectors, axis=0)
    if not lengths.any():
        return np.zeros((len(is_usable), 0))
    spanned = orth(vectors[:, lengths > 0] / lengths[lengths > 0], rcond=_REDUNDANT)
    basis = np.zeros((len(is_usable), spanned.shape[1]))
    basis[is_usable] = np.where(vectors.any(axis=1, keepdims=True), spanned, 0)
    return basis


def _compensation(info: Any, reference_sensors: list[int]) -> tuple[list[int], np.ndarray]:
    """Find the grades that a file can give, and their weights, by compensating a unit impulse on each channel."""
    stored = info.compensation_grade or 0
    grades = sorted({0, *(_GRADES[each["ctfkind"]] for each in info["comps"] if each["ctfkind"] in _GRADES)})
    if not reference_sensors or len(grades) < 2 or stored not in grades:
        return [stored], np.zeros((1, info["nchan"], len(reference_sensors)))
    impulses = mne.io.RawArray(np.eye(info["nchan"])[:, reference_sensors], info)
    responses = np.array([impulses.copy().apply_gradient_compensation(grade).get_data() for grade in grades])
    return grades, responses[0] - responses


def mixing_of(info: Any, vectors: np.ndarray, is_usable: np.ndarray) -> Mixing:
    """Describe a recording at the grade that it is stored at, with ``vectors`` projected out."""
    reference_sensors = [row for row, kind in enumerate(info.get_channel_types()) if kind == "ref_meg"]
    grades, weights = _compensation(info, reference_sensors)
    stored = int(info.compensation_grade or 0)
    return Mixing(_basis(vectors, is_usable), stored, stored, grades, reference_sensors, weights)
