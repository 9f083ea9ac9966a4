"""A person's preprocessing in sentences."""

from ....data.cohort.person import Person
from ....data.settings import PreprocessSettings
from ..units import MEG_UNITS, MICROVOLTS
from .values import series, value_text

_CHANNELS = {"mag": "magnetometers", "grad": "gradiometers", "ecog": "ECoG"}
_OTHER_LIMITS = {
    "variance": "a channel's variance exceeded {} times its median",
    "kurtosis": "a channel's kurtosis exceeded {}",
    "z": "the peak amplitude exceeded a z-score of {} among the person's trials",
    "muscle": "there was a burst of muscle activity",
}
_FILTERS = {"iir": "fourth-order Butterworth", "fir": "FIR"}
_PHASES = {"zero": "zero-phase", "forward": "forward-only"}


def _filter_text(settings: PreprocessSettings) -> str:
    low, high = settings.band or (None, None)
    design = f"{_PHASES[settings.phase]} {_FILTERS[settings.filter]}"
    if low and high:
        return f"band-pass filtered at {low:g}-{high:g} Hz ({design})"
    if low:
        return f"high-pass filtered at {low:g} Hz ({design})"
    if high:
        return f"low-pass filtered at {high:g} Hz ({design})"
    return ""


def _reference_text(settings: PreprocessSettings) -> str:
    reference = settings.reference or []
    if settings.average_reference:
        return "re-referenced to the common average"
    if len(reference) > 1:
        return f"re-referenced to the mean of {series(reference)}"
    return f"re-referenced to {series(reference)}"


def _baseline_text(person: Person) -> str:
    first, last = person.preprocess.baseline or (None, None)
    start, stop = person.layout.span
    if first is not None:
        start = first
    if last is not None:
        stop = last
    origin = "the marker"
    if person.data.segment:
        origin = "each segment's start"
    return f"baseline-corrected by the mean of {start:g} to {stop:g} s from {origin}"


def _limit_text(name: str, limit: float) -> str:
    if name in _OTHER_LIMITS:
        return _OTHER_LIMITS[name].format(value_text(limit))
    channels = _CHANNELS.get(name, name.upper())
    unit, factor = MEG_UNITS.get(name, MICROVOLTS)
    return f"the {channels} exceeded {value_text(limit * factor)} {unit} from peak to peak"


def preprocessing_text(person: Person) -> str:
    """The steps in their order, and what trials were rejected for."""
    settings = person.preprocess
    steps = {
        f"notch filtered at {value_text(list(settings.notch or []))} Hz": settings.notch,
        _filter_text(settings): any(settings.band or ()),
        f"resampled to {settings.resample or 0:g} Hz": settings.resample,
        "cleaned of eye activity": settings.eyes,
        _reference_text(settings): settings.reference,
        "cleaned of heartbeat components by ICA": settings.cardiac_ica,
        "detrended": settings.detrend,
        _baseline_text(person): settings.baseline,
        "transformed by a surface Laplacian (Perrin et al. 1989)": settings.laplacian,
    }
    text = "Signals were not filtered."
    if done := [step for step, is_used in steps.items() if is_used]:
        text = f"Signals were {series(done)}."
    if limits := [_limit_text(name, limit) for name, limit in settings.reject.model_dump().items() if limit]:
        text += f" A trial was rejected if {', or if '.join(limits)}."
    return text
