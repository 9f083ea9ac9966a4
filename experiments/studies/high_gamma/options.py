"""The high-gamma study's keys under `study:`."""

from ....data.head.cortex import Spacing
from ....data.head.fmri import Fmri
from ....data.head.lead_field import Head
from ....data.settings import Positive, Section, Window
from ....features.options import Count, Fraction


class HighGammaOptions(Section):
    band: Window = (70, 100)
    """Hz that are searched. The sampling rate must be 2.5 times the top."""
    beta_band: Window = (15, 35)
    """Hz of the group map."""
    step: Positive = 1.0
    """Hz between wavelets."""
    n_cycles: Positive = 12.0
    """Cycles of each wavelet. With fewer, one wavelet spans most of the band."""
    baseline: Window = (-1, 0)
    """Seconds that z is taken against."""
    task: Window = (0, 1)
    """Seconds that are tested; as long as the baseline, since the two are swapped."""
    permutations: Count = 1000
    """Swaps for the test."""
    reg: Fraction = 0.05
    """The beamformer's diagonal loading."""
    spacing: Spacing = "ico4"
    """About 1,200, 4,600 or 18,400 sources."""
    head: Head = Head()
    """A person's own anatomy, as for `source_power`."""
    fmri: Fmri | None = None
    """The map to match."""
    cluster_p: Fraction = 0.1
    """Corrected p below which a source joins an EEG cluster."""
    placements: Count = 1000
    """Random placements of the fMRI clusters."""
