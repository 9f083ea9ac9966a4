"""The gamma-ers study's keys under `study:`."""

from pydantic import Field

from ....data.settings import Amplitude, Positive, Section, Window
from ....features.options import Bands, Count


class GammaOptions(Section):
    rest: str = "rest"
    """The class that the others are compared with."""
    hands: dict[str, tuple[str, str]] | None = None
    """For each kind of movement, its right-hand and left-hand class; by default `right`, `left`,
    `imagined_right`, `imagined_left`.
    """
    bands: Bands = {"30-60 Hz": (30, 60), "60-90 Hz": (60, 90), "30-90 Hz": (30, 90)}
    """The first one is shown in the report."""
    bandwidth: Positive = 4.0
    """Of the multitaper spectrum, in Hz."""
    n_imfs: int = Field(default=5, ge=2, le=9)
    """The most IMFs."""
    max_sifts: Count = 10
    """Sifts for each IMF."""
    plasticity_trials: Count = 100
    """Clean trials in the first, middle and last block."""
    handedness: str | None = None
    """A table with the columns `subject` and `handedness`."""
    emg_threshold: Amplitude = 200e-6
    """The EMG's onset is its first sample beyond this."""
    emg_window: Window = (0.15, 0.75)
    """Seconds in which to look for it."""
