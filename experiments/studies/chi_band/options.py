"""The chi-band study's keys under `study:`."""

from pydantic import Field

from ....data.settings import Positive, Section, Window
from ....features.options import Bands

_BANDS = {
    f"{low}-{high} Hz": (float(low), float(high)) for low, high in ((7, 12), (10, 13), (14, 25), (26, 35), (36, 70))
}


class ChiOptions(Section):
    rest: str = "rest"
    """The class without movement."""
    bands: Bands = _BANDS | {"chi 76-150 Hz": (76, 150)}
    """Each is classified on its own."""
    segment_seconds: Positive = 0.256
    """Length of the Hann windows."""
    step_seconds: Positive = 0.1
    """Distance between them."""
    costs: list[Positive] = Field(default=[0.01, 0.1, 1.0], min_length=1)
    """The SVM's values of C, chosen among inside each training fold."""
    low_band: Window = (8, 32)
    """The most specific electrode has the largest product of r² here and in `high_band`."""
    high_band: Window = (76, 100)
    """See `low_band`."""
    junction_range: Window = (12, 100)
    """Hz between which crossings count."""
