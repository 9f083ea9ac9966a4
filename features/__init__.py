"""From trials to numbers. Every feature is a scikit-learn transformer.

A module holds a feature, or the mathematics behind some; `base` and `steps` say what all of them share.

Imports `data` only. Exported models name these classes by module, so moving one needs a migration.
"""

from .alignment import Aligned
from .band_power import BandPower
from .base import Feature
from .csp import CSP
from .emd import EMD
from .joined import Joined
from .kernel import Kernel
from .plug_in import PlugIn
from .ranking import Ranked
from .resting.aperiodic import Aperiodic
from .resting.complexity import Complexity
from .resting.connectivity import Connectivity
from .source.amplitude import SourceAmplitude
from .source.ica_region import IcaRegion
from .source.power import SourcePower
from .spoc import SPoC
from .ssvep import SSVEP
from .tangent_diagonal import TangentDiagonal
from .tangent_space import TangentSpace
from .time_domain import LogVariance, Raw, Waveform
from .time_frequency import TimeFrequency
from .xdawn import Xdawn

__all__ = [
    "CSP",
    "EMD",
    "SSVEP",
    "Aligned",
    "Aperiodic",
    "BandPower",
    "Complexity",
    "Connectivity",
    "Feature",
    "IcaRegion",
    "Joined",
    "Kernel",
    "LogVariance",
    "PlugIn",
    "Ranked",
    "Raw",
    "SPoC",
    "SourceAmplitude",
    "SourcePower",
    "TangentDiagonal",
    "TangentSpace",
    "TimeFrequency",
    "Waveform",
    "Xdawn",
]
