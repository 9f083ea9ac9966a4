"""The band, window and pipelines that `init` starts from: read from `presets/starts`, and fitted to the recordings."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, Self

import yaml

from ...config.experiment import PRESETS
from .conditions import LONG_BLOCK_SECONDS
from .trial_timing import TrialTiming

SEGMENT_SECONDS = 2
_SHORTEST_DELAYED_TRIAL = 3  # seconds; a shorter trial is used from its start
_SHORTEST_TIDY_WINDOW = 0.1  # seconds; rounding a shorter one would leave little or nothing
_FEWEST_SAMPLES = 10  # that resampling leaves of a trial
_MOST_TANGENT_COLUMNS = 10_000
_MOST_WAVEFORM_BINS = 20

Band = tuple[float, float]


@dataclass(frozen=True)
class Start:
    """One paradigm's file in `presets/starts`.

    ``features``, ``decoders`` and ``evaluation`` are written as in an experiment file, and state the most that is
    used. A feature's `bands` are clipped to the filter, its `windows` number about one a second at most, and its
    `bin_seconds` grow with long trials. `bands: {width, from, to}` stands for touching bands, by their centres.
    """

    band: list[float]  # Hz
    window: list[Any]  # seconds into the task; null for its end
    features: dict[str, Any]
    decoders: dict[str, Any]
    evaluation: dict[str, Any] = field(default_factory=dict)
    lowest_rate: float | None = None  # Hz, down to which recordings are resampled
    trials_may_overlap: bool = False
    cuts_long_trials: bool = False  # into segments
    few_channels: dict[str, Any] | None = None  # the `band` and changed `features` for `up_to` so many channels
    many_classes: dict[str, Any] | None = None  # the `features` for more classes than there are xDAWN `filters`
    known_flicker: dict[str, Any] = field(default_factory=dict)  # `features` and `decoders` once its rates are known

    def for_channels(self, n_channels: int) -> Self:
        few = self.few_channels
        if few is None or n_channels > few["up_to"]:
            return self
        return replace(self, band=few["band"], features=self.features | few["features"])


def start_of(paradigm: str) -> Start:
    path = PRESETS / "starts" / f"{paradigm.replace(' ', '-')}.yaml"
    return Start(**yaml.safe_load(path.read_text("utf-8")))


def _tidy(seconds: float, rounding: Any) -> float:
    """Round to a tenth of a second, or to a hundredth below one second."""
    steps = 10
    if abs(seconds) < 1:
        steps = 100
    return rounding(round(seconds * steps, 3)) / steps


def _window(start: Start, timing: TrialTiming) -> list[float]:
    first, last = start.window
    if timing.seconds < _SHORTEST_DELAYED_TRIAL:
        first = 0.0
    is_stored = math.isnan(timing.spacing)
    if is_stored or not start.trials_may_overlap:
        last = min(timing.seconds, last or math.inf)
    if last - first < _SHORTEST_TIDY_WINDOW:
        return [round(timing.start + first, 6), round(timing.start + last, 6)]
    return [_tidy(timing.start + first, math.ceil), _tidy(timing.start + last, math.floor)]


def trial_keys(paradigm: str, timing: TrialTiming | None) -> dict[str, Any]:
    """Choose `window` and `segment`. ``timing`` is None where the recordings have no trials of their own."""
    if timing is None:
        return {"segment": SEGMENT_SECONDS}
    start = start_of(paradigm)
    keys: dict[str, Any] = {}
    is_cut = start.cuts_long_trials and timing.seconds >= LONG_BLOCK_SECONDS
    if not (is_cut and timing.has_durations):
        keys["window"] = _window(start, timing)
    if is_cut:
        keys["segment"] = SEGMENT_SECONDS
    return keys


def band_of(paradigm: str, sfreq: float, n_channels: int) -> list[float]:
    """Fit the paradigm's band under the sampling rate."""
    low, high = start_of(paradigm).for_channels(n_channels).band
    top = min(high, math.floor(0.4 * sfreq))
    if top < 2:  # far too slow for any rhythm
        return [round(0.05 * sfreq, 6), round(0.4 * sfreq, 6)]
    if low >= top / 2:
        low = 0.5
    return [low, top]


def lower_rate(paradigm: str, sfreq: float, high: float, seconds: float) -> float | None:
    """Find the lowest whole rate that divides ``sfreq`` and suits ``high`` Hz and trials of so many ``seconds``.

    It is None if the rate is to stay.
    """
    lowest = start_of(paradigm).lowest_rate
    if lowest is None:
        return None
    most = int(sfreq // max(lowest, 3 * high, _FEWEST_SAMPLES / seconds))
    return next((sfreq / factor for factor in range(most, 1, -1) if sfreq % factor == 0), None)


def posterior_channels(channels: list[str]) -> list[str]:
    """Pick the channels to which a large cap is cut down for SSVEP; none if it is to stay whole."""
    posterior = [name for name in channels if re.fullmatch(r"(O|PO|I)(z|\d+)", name)]
    if len(channels) > 16 and len(posterior) >= 6:
        return posterior
    return []


def clipped_bands(bands: dict[str, Any], band: Band) -> dict[str, list[float]]:
    """Cut bands to the filter's, and drop those outside it."""
    if "width" in bands:
        width = bands["width"]
        centres = range(bands["from"], bands["to"] + 1, width)
        bands = {f"{centre} Hz": (centre - width / 2, centre + width / 2) for centre in centres}
    clipped = {name: [max(low, band[0]), min(high, band[1])] for name, (low, high) in bands.items()}
    return {name: edges for name, edges in clipped.items() if edges[0] < edges[1]} or {"all": list(band)}


def _fitted(feature: dict[str, Any], band: Band, seconds: float) -> dict[str, Any]:
    fitted = dict(feature)
    if "bands" in feature:
        fitted["bands"] = clipped_bands(feature["bands"], band)
    if "windows" in feature:
        room = max(math.floor(seconds), 1)
        if feature["type"] == "tangent_space":
            room = math.ceil(seconds)
        fitted["windows"] = min(feature["windows"], room)
    if "bin_seconds" in feature:
        fitted["bin_seconds"] = max(feature["bin_seconds"], round(seconds / _MOST_WAVEFORM_BINS, 2))
    return fitted


def _suits(feature: dict[str, Any], n_channels: int) -> bool:
    """Tell whether a feature can be had from so many channels, at a bearable size."""
    if feature["type"] != "tangent_space":
        return True
    n_bands = max(len(feature.get("bands", ())), 1)
    return n_channels >= 2 and n_bands * n_channels**2 / 2 <= _MOST_TANGENT_COLUMNS


def _for_classes(start: Start, n_channels: int, n_classes: int) -> dict[str, Any]:
    """Share xDAWN's filters among the classes, or do without it."""
    if start.many_classes is None:
        return start.features
    xdawn = start.features["xdawn"]
    n_components = min(start.many_classes["filters"] // max(n_classes, 2), xdawn["n_components"], n_channels)
    if not n_components:
        return start.many_classes["features"]
    return start.features | {"xdawn": xdawn | {"n_components": n_components}}


def pipelines_of(paradigm: str, band: Band, n_channels: int, seconds: float, n_classes: int = 2) -> dict[str, Any]:
    """Give `features` and `decoders` for trials of so many seconds that are filtered to ``band``."""
    start = start_of(paradigm).for_channels(n_channels)
    wanted = _for_classes(start, n_channels, n_classes)
    fitted = {name: _fitted(feature, band, seconds) for name, feature in wanted.items()}
    features = {name: feature for name, feature in fitted.items() if _suits(feature, n_channels)}
    return {"features": features, "decoders": start.decoders}


def flicker_pipelines(frequencies: list[float]) -> dict[str, Any]:
    """Give `features` and `decoders` for SSVEP at known frequencies."""
    pipelines = start_of("ssvep").known_flicker
    pipelines["features"]["ssvep"]["frequencies"] = frequencies
    return pipelines
