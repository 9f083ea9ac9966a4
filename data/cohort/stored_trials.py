"""A person's trials as a cache entry.

Maxwell-filtered MEG fills about a quarter of its channels' dimensions, and only those are stored.
"""

import numpy as np

from ..cache import Entry
from ..memory import chunks
from ..signals import Layout

_ROUNDING = 1e-13  # share of a channel's variance that is no more than single precision's rounding
_MOST_FILLED = 0.75  # share of the dimensions beyond which little would be saved


def stored_form(trials: np.ndarray, layout: Layout) -> Entry:
    """Return the trials as they are, or as time courses and the matrix that mixes them into channels."""
    has_meg = bool({"mag", "grad"} & set(layout.ch_types))
    if not has_meg or not len(trials):
        return {"trials": trials}
    pieces = chunks(trials, trials[0].size)
    products = np.zeros((trials.shape[1],) * 2)
    for piece in pieces:
        samples = np.hstack(list(piece), dtype=float)
        products += samples @ samples.T
    sizes = np.sqrt(np.diag(products))
    divisors = np.where(sizes > 0, sizes, 1)
    shares, axes = np.linalg.eigh(products / np.outer(divisors, divisors))
    filled = axes[:, shares > _ROUNDING]
    if filled.shape[1] > _MOST_FILLED * len(axes):
        return {"trials": trials}
    unmixing = filled.T / divisors
    courses = np.concatenate([(unmixing @ piece).astype(np.float32) for piece in pieces])
    return {"trials": courses, "mixing": sizes[:, None] * filled}


def trials_of(entry: Entry) -> np.ndarray:
    """Return the trials that `stored_form` was given, to single precision."""
    if "mixing" not in entry:
        return entry["trials"]
    courses = entry["trials"]
    trials = np.empty((len(courses), len(entry["mixing"]), courses.shape[2]), np.float32)
    for trial, own in zip(trials, courses, strict=True):
        trial[:] = entry["mixing"] @ own
    return trials
