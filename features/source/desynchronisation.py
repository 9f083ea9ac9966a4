"""Which independent components lose their rhythm during a task, and how much power they lose."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from ...data.errors import InputError
from ...data.preprocessing.filters import band_pass
from ...data.preprocessing.ica_density import SinglePrecisionTanh
from ...data.signals import Layout, Span

_MOST_ICA_SAMPLES = 20_000
_LEVEL = 0.05


def unmixing_matrix(trials: np.ndarray, n_components: int, random_state: int) -> np.ndarray:
    """``(n_components, n_dimensions)``, from trials whose means are removed."""
    from picard import picard

    joined = np.hstack(list(trials))
    stride = joined.shape[1] // _MOST_ICA_SAMPLES + 1
    joined = joined[:, ::stride] / joined.std()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        warnings.filterwarnings("ignore", "Using a different density than tanh")
        # Not orthogonal, and extended: the solution of extended Infomax.
        sphering, rotation, _ = picard(
            joined,
            n_components=min(n_components, len(joined)),
            fun=SinglePrecisionTanh(),  # pyright: ignore[reportArgumentType]
            check_fun=False,
            ortho=False,
            extended=True,
            tol=1e-3,
            max_iter=100,
            random_state=random_state,
        )
    return rotation @ sphering


@dataclass(frozen=True)
class Desynchronisation:
    """How much of a rhythm's power each component loses during the task.

    ``lost_power`` is 0 for a component whose loss is not significant. ``match`` says how well the power of the
    component that falls most reliably follows the task.
    """

    lost_power: np.ndarray
    match: float


def check_rhythm(layout: Layout, rhythm: Span) -> None:
    layout.require_band("rhythm", rhythm)
    narrowest = layout.sfreq / layout.n_times
    if rhythm[1] - rhythm[0] < narrowest:
        raise InputError(
            f"`rhythm` is {rhythm[0]:g} to {rhythm[1]:g} Hz, too narrow for its power to change within a trial of "
            f"{1 / narrowest:.3g} s. Make it more than {narrowest:.2g} Hz wide."
        )


def _clear_of_the_ends(layout: Layout, rhythm: Span, task: Span) -> np.ndarray:
    """The filter rings at a trial's ends, which would pass for power outside the task."""
    start, stop = layout.span
    longest_margin = max(task[0] - start, stop - task[1])
    ringing = min(1 / (rhythm[1] - rhythm[0]), longest_margin / 2)
    return (layout.times >= start + ringing) & (layout.times < stop - ringing)


def desynchronisation(courses: np.ndarray, layout: Layout, rhythm: Span, task: Span) -> Desynchronisation:
    """A component counts if its rhythm's power falls in the task, by a one-sided t test over trials; the best always.

    ``courses`` is ``(n_trials, n_components, n_times)``. Only change over time matters, so a steady rhythm gains
    nothing by its strength. The match is the correlation of trial-mean power with "on, except during the task".
    """
    kept = _clear_of_the_ends(layout, rhythm, task)
    low_pass = rhythm[1] if rhythm[1] < layout.sfreq / 2 else None  # no filter has an edge at the Nyquist frequency
    in_band = band_pass(courses, layout.sfreq, (rhythm[0], low_pass))
    power = np.abs(signal.hilbert(in_band)[..., kept]) ** 2
    times = layout.times[kept]
    is_outside = (times < task[0]) | (times >= task[1])
    outside = power[..., is_outside].mean(axis=2)
    during = power[..., ~is_outside].mean(axis=2)
    # A difference has no bias where the two stretches differ in length, as a ratio or a logarithm would.
    falls = outside - during
    t = falls.mean(axis=0) / np.maximum(falls.std(axis=0), 1e-300) * np.sqrt(max(len(falls) - 1, 1))
    best = int(t.argmax())
    counts = t >= stats.t.isf(_LEVEL, max(len(falls) - 1, 1))
    counts[best] = True
    match = np.corrcoef(is_outside, power[:, best].mean(axis=0))[0, 1]
    return Desynchronisation(np.abs(falls.mean(axis=0)) * counts, float(match))
