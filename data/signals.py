"""Trials as features see them: numbers and their axes, with no labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from .channels import canonical_name, montage_positions
from .electrodes import fitted_to_head
from .errors import InputError

Span = tuple[float, float]

_HELMET_COILS = range(3000, 8000)  # MNE's numbers for the sensors of fixed helmets; those of OPMs follow


@dataclass(frozen=True)
class Layout:
    """What the channel and time axes of trials mean."""

    sfreq: float
    tmin: float
    n_times: int
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]

    @property
    def times(self) -> np.ndarray:
        return self.tmin + np.arange(self.n_times) / self.sfreq

    @property
    def duration(self) -> float:
        return self.n_times / self.sfreq

    @property
    def span(self) -> Span:
        return self.tmin, self.tmin + self.duration

    def samples(self, window: Span | None, key: str = "window") -> slice:
        """The samples from a window's start up to, but without, its end."""
        if window is None:
            return slice(0, self.n_times)
        start = round((window[0] - self.tmin) * self.sfreq)
        stop = start + round((window[1] - window[0]) * self.sfreq)
        if start < 0 or stop > self.n_times + 1 or min(stop, self.n_times) - start < 2:
            raise InputError(
                f"`{key}` is {window[0]:g} to {window[1]:g} s, but trials run from {self.span[0]:g} to "
                f"{self.span[1]:g} s. Choose two samples or more inside them, or widen `data.window`."
            )
        return slice(start, min(stop, self.n_times))

    def require_band(self, name: str, band: Span) -> None:
        if not 0 <= band[0] < band[1]:
            raise InputError(f"The band '{name}' is {band[0]:g} to {band[1]:g} Hz. Write it as [low, high].")
        if band[1] > self.sfreq / 2:
            raise InputError(
                f"The band '{name}' reaches {band[1]:g} Hz, above the Nyquist frequency of {self.sfreq / 2:g} Hz "
                f"(sampling rate {self.sfreq:g} Hz). Keep it below {self.sfreq / 2:g} Hz, or use recordings "
                f"sampled at more than {2 * band[1]:g} Hz."
            )


@dataclass(frozen=True)
class Sensors:
    """Where the channels were: MNE's ``loc`` rows and coil types, and the MEG helmet's place."""

    loc: np.ndarray
    coil_types: np.ndarray
    device_to_head: np.ndarray
    # (n_channels, 3), where the electrodes lay on a sphere or in another frame, and were fitted to the template head.
    fitted_positions: np.ndarray | None = None
    # In gradient compensation, each channel loses these weights times the field at the reference sensors.
    reference_weights: np.ndarray | None = None
    reference_loc: np.ndarray | None = None
    reference_coil_types: np.ndarray | None = None

    @classmethod
    def from_info(cls, info: Any, picks: list[int] | None = None, montage: str | None = None) -> "Sensors":
        """EEG electrodes come from the recording, or else by name from a montage."""
        channels = [info["chs"][pick] for pick in (range(info["nchan"]) if picks is None else picks)]
        loc = np.array([channel["loc"] for channel in channels], dtype=float).reshape(-1, 12)
        is_eeg = np.array([channel["kind"] == mne.io.constants.FIFF.FIFFV_EEG_CH for channel in channels], bool)
        placed = np.nan_to_num(loc[is_eeg, :3]).any(axis=1)
        if montage or not placed.all():
            known = montage_positions(montage) if montage else montage_positions()
            known = {canonical_name(name): position for name, position in known.items()}
            for row in np.flatnonzero(is_eeg):
                loc[row] = 0
                loc[row, :3] = known.get(canonical_name(channels[row]["ch_name"]), np.nan)
        transform = info["dev_head_t"]
        coil_types = np.array([int(channel["coil_type"]) for channel in channels])
        sensors = cls(loc, coil_types, np.eye(4) if transform is None else np.array(transform["trans"]))
        fitted = fitted_to_head(loc[is_eeg, :3], [channels[row]["ch_name"] for row in np.flatnonzero(is_eeg)])
        if fitted is None:
            return sensors
        positions = loc[:, :3].copy()
        positions[is_eeg] = fitted
        return replace(sensors, fitted_positions=positions)

    def as_recorded(self) -> "Sensors":
        """Undo any fit to the template head, for a transform that was made for the recorded positions."""
        return replace(self, fitted_positions=None)

    def lacks_head_position(self, ch_types: Sequence[str]) -> bool:
        """Tell whether MEG sensors are in a helmet in which the head's place was never measured."""
        is_meg = np.isin(ch_types, ("mag", "grad")) & np.nan_to_num(self.loc[:, :3]).any(axis=1)
        in_helmet = any(coil_type % 2**16 in _HELMET_COILS for coil_type in self.coil_types[is_meg].tolist())
        return in_helmet and np.array_equal(self.device_to_head, np.eye(4))

    def _placed_loc(self) -> np.ndarray:
        loc = self.loc.copy()
        if self.fitted_positions is not None:
            loc[:, :3] = self.fitted_positions
        return loc

    def info(self, layout: Layout) -> Any:
        """An ``mne.Info`` for these sensors."""
        info = mne.create_info(list(layout.ch_names), layout.sfreq, list(layout.ch_types))
        for channel, loc, coil_type in zip(info["chs"], self._placed_loc(), self.coil_types, strict=True):
            channel["loc"], channel["coil_type"] = loc.copy(), int(coil_type)
        info["dev_head_t"] = mne.transforms.Transform("meg", "head", self.device_to_head)
        return info

    def head_positions(self, layout: Layout) -> np.ndarray:
        """``(n_channels, 3)`` in head coordinates; NaN where unknown."""
        positions = self._placed_loc()[:, :3]
        positions[~np.nan_to_num(positions).any(axis=1)] = np.nan
        is_meg = np.isin(layout.ch_types, ("mag", "grad"))
        positions[is_meg] = mne.transforms.apply_trans(self.device_to_head, positions[is_meg])
        return positions


@dataclass(frozen=True)
class Signals:
    """One person's trials, ``(n_trials, n_channels, n_times)``."""

    data: np.ndarray
    layout: Layout
    subject: str = ""
    # One for each placing of the sensors, such as each day in the MEG, and which one each trial had.
    placements: list[Sensors] = field(default_factory=list)
    placement_of_trial: np.ndarray | None = None
    laplacian: bool = False
    # Trials with the same number are averaged into one sample.
    pools: np.ndarray | None = None
    # Trials with the same number are of one session, or of one run.
    session_of_trial: np.ndarray | None = None
    run_of_trial: np.ndarray | None = None

    def pool(self, values: np.ndarray) -> np.ndarray:
        """Average per-trial values as the experiment asks; without `average`, leave them."""
        if self.pools is None:
            return values
        return np.stack([values[self.pools == number].mean(axis=0) for number in np.unique(self.pools)])

    def crop(self, window: Span | None) -> "Signals":
        samples = self.layout.samples(window)
        start = float(self.layout.times[samples.start])
        layout = replace(self.layout, tmin=start, n_times=samples.stop - samples.start)
        return replace(self, data=self.data[..., samples], layout=layout)

    def all_placements(self) -> list[Sensors]:
        """Without recorded positions, electrodes are placed by name."""
        layout = self.layout
        return self.placements or [
            Sensors.from_info(mne.create_info(list(layout.ch_names), layout.sfreq, list(layout.ch_types)))
        ]

    def by_placement(self) -> list[tuple[np.ndarray, Sensors]]:
        """Rows and their sensors."""
        placements = self.all_placements()
        which = np.zeros(len(self.data), int) if self.placement_of_trial is None else self.placement_of_trial
        return [(np.flatnonzero(which == number), placements[number]) for number in np.unique(which)]

    def take(self, rows: np.ndarray) -> "Signals":
        if np.array_equal(rows, np.arange(len(self.data))):
            return self
        by_trial = ("data", "placement_of_trial", "pools", "session_of_trial", "run_of_trial")
        taken = {name: values[rows] for name in by_trial if (values := getattr(self, name)) is not None}
        return replace(self, **taken)


def as_signals(X: Any, sfreq: float | None = None, tmin: float = 0.0) -> Signals:
    """Accept ``Signals``, ``mne.Epochs`` (or a list of them, as scikit-learn splits them) or an array."""
    if isinstance(X, Signals):
        return X
    pieces = list(X) if isinstance(X, list | tuple) else [X]
    if pieces and isinstance(pieces[0], mne.BaseEpochs):
        info = pieces[0].info
        picks = list(mne.pick_types(info, meg=True, eeg=True, ecog=True, seeg=True, dbs=True, csd=True, ref_meg=False))
        arrays = [piece.get_data(picks, verbose="error") for piece in pieces]
        data = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
        names = tuple(canonical_name(info["ch_names"][pick]) for pick in picks)
        kinds = tuple(info.get_channel_types(picks))
        layout = Layout(float(info["sfreq"]), float(pieces[0].tmin), data.shape[2], names, kinds)
        signals = Signals(data, layout, placements=[Sensors.from_info(info, picks)])
    else:
        data = np.asarray(X)
        if data.ndim != 3:
            raise InputError(
                f"Expected mne.Epochs or an array (n_trials, n_channels, n_times), got shape {data.shape}."
            )
        names = tuple(f"ch{index}" for index in range(data.shape[1]))
        signals = Signals(data, Layout(float(sfreq or 1.0), tmin, data.shape[2], names, ("eeg",) * len(names)))
    if not np.isfinite(signals.data).all():
        raise InputError("The trials hold NaN or infinite samples. Drop those trials first.")
    return signals
