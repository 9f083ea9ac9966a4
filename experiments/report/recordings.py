"""Figures of recordings as they are read: timelines, spectra and amplitudes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...data.channels import ELECTRIC_TYPES
from ...data.cohort.headers import Header
from ...data.finding.recording import Recording
from .style import BLUE, COLOURS, GREY, ORANGE, log_scale, short
from .units import MEG_UNITS

Headers = dict[Recording, Header]
_MOST_FILES = 24
_MOST_NAMED_CHANNELS = 32
_MARKER_COLOURS = (*COLOURS[:6], "#332288", "#999933", "#882255", "#44aa99", "#aa4499", "#88ccee")


def _unit(header: Header, factor: float) -> tuple[str, float]:
    """The unit to show the profile's channels in, and what to multiply the file's numbers by."""
    kind = header.types[header.profile.channels[0]]
    return ("µV", 1e6 * factor) if kind in ELECTRIC_TYPES else MEG_UNITS[kind]


def _decibels(header: Header, factor: float) -> np.ndarray:
    """``(n_channels, n_frequencies)`` from 1 Hz, without the last, which may be the Nyquist frequency."""
    _, scale = _unit(header, factor)
    return 10 * np.log10(np.maximum(header.profile.spectra[:, 1:-1] * scale**2, 1e-12))


def _label_spectra(axes: Any, unit: str) -> None:
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit}²/Hz)")
    axes.margins(x=0)


def _file_timeline(axes: Any, row: int, header: Header, markers: list[str]) -> None:
    """Stored trials are drawn end to end."""
    axes.barh(row, header.n_samples / header.sfreq, 0.8, color="#eef1f4")
    stride = header.n_times if header.epoched else 1
    lanes = np.linspace(-0.4, 0.4, len(markers) + 1)
    for lane, text in enumerate(markers):
        seconds = [marker.sample * stride / header.sfreq for marker in header.markers if marker.text == text]
        colour = _MARKER_COLOURS[lane]
        axes.vlines(
            seconds, row + lanes[lane], row + lanes[lane + 1], colour, linewidth=1, rasterized=len(seconds) > 300
        )
    spans = [(span.sample, span.duration) for span in header.bad_spans]
    spans += [(each.start, each.stop - each.start) for each in header.breaks]
    axes.broken_barh(np.reshape(spans, (-1, 2)) / header.sfreq, (row - 0.4, 0.8), color=GREY, alpha=0.35, linewidth=0)
    breaks = [each.start / header.sfreq for each in header.breaks]
    axes.vlines(breaks, row - 0.48, row + 0.48, "black", linewidth=1.5)


def _timelines(axes: Any, headers: Headers, markers: list[str]) -> None:
    for row, header in enumerate(headers.values()):
        _file_timeline(axes, row, header, markers)
    names = [short(each.name.rpartition("/")[2], 40) for each in headers]
    axes.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5), xlabel="Seconds")
    handles: list[Any] = [
        Patch(color=_MARKER_COLOURS[lane], label=short(text, 16)) for lane, text in enumerate(markers)
    ]
    if any(header.breaks for header in headers.values()):
        handles.append(Line2D([], [], color="black", marker="|", linestyle="", markersize=10, label="break"))
    if any(header.bad_spans or any(each.stop > each.start for each in header.breaks) for header in headers.values()):
        handles.append(Patch(color=GREY, alpha=0.35, label="bad or skipped"))
    if handles:
        axes.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=7, handlelength=1, borderpad=0)


def _spectra(axes: Any, headers: Headers, factors: dict[Recording, float]) -> None:
    for recording, header in headers.items():
        decibels = _decibels(header, factors[recording])
        frequencies = 1 + np.arange(decibels.shape[1])
        axes.fill_between(
            frequencies, decibels.min(axis=0), decibels.max(axis=0), color=BLUE, alpha=0.3 / len(headers), linewidth=0
        )
        axes.plot(frequencies, np.median(decibels, axis=0), color=BLUE, linewidth=1)
    axes.set_title("Each file's median channel, and the range")


def _amplitudes(axes: Any, headers: Headers, factors: dict[Recording, float]) -> None:
    first = next(iter(headers.values()))
    kind = first.types[first.profile.channels[0]]
    names = list(
        dict.fromkeys(name for header in headers.values() for name in header.ch_names if header.types[name] == kind)
    )
    unusable = set()
    for recording, header in headers.items():
        _, scale = _unit(header, factors[recording])
        spreads = [header.spreads.get(name, np.nan) * scale for name in names]
        axes.plot(spreads, "o", color=BLUE, markersize=2.5, alpha=0.7, rasterized=len(names) > 100)
        unusable |= {*header.flat, *header.off_scale, *header.marked_bad}
    for place, name in enumerate(names):
        if name in unusable:
            axes.axvspan(place - 0.4, place + 0.4, color=ORANGE, alpha=0.25, linewidth=0)
    step = -(-len(names) // _MOST_NAMED_CHANNELS)
    axes.set_xticks(range(0, len(names), step), [short(name, 10) for name in names[::step]], rotation=90, fontsize=7)
    _, high = axes.get_ylim()
    if high > 30 * max(np.nanmin([line.get_ydata() for line in axes.lines]), 1e-12):
        log_scale(axes.yaxis)
    else:
        axes.set_ylim(0, 1.05 * high)
    axes.set_title("Amplitude in each file" + ("; orange is flat or bad" if unusable & set(names) else ""))


def person_overview(headers: Headers, factors: dict[Recording, float], markers: list[str]) -> Any:
    shown = dict(list(headers.items())[:_MOST_FILES])
    profiled = {each: header for each, header in headers.items() if header.profile.channels}
    timeline_height = 0.5 + len(shown) * max(0.28, 0.07 * len(markers))
    figure = Figure((9, timeline_height + 0.5 + 2.5 * bool(profiled)), layout="constrained")
    top, bottom = np.ravel(
        np.array(figure.subfigures(2, height_ratios=[timeline_height + 0.5, 2.5 * bool(profiled) or 0.01]))
    )
    timelines = top.subplots()
    _timelines(timelines, shown, markers)
    if len(shown) < len(headers):
        timelines.set_xlabel(f"Seconds, in the first {len(shown)} of {len(headers)} files")
    if profiled:
        recording, header = next(iter(profiled.items()))
        unit, _ = _unit(header, factors[recording])
        spectra, amplitudes = bottom.subplots(1, 2)
        _spectra(spectra, profiled, factors)
        _label_spectra(spectra, unit)
        _amplitudes(amplitudes, profiled, factors)
        amplitudes.set_ylabel(f"Standard deviation ({unit})")
    return figure


def cohort_spectra(by_person: dict[str, Headers], factors: dict[Recording, float]) -> Any:
    """The person who is farthest from the others is named."""
    figure = Figure((6.5, 3))
    axes = figure.subplots()
    curves = {}
    unit = "µV"
    for subject, headers in by_person.items():
        own = {each: header for each, header in headers.items() if header.profile.channels}
        medians = [np.median(_decibels(header, factors[each]), axis=0) for each, header in own.items()]
        if medians:
            curves[subject] = np.median([median[: min(map(len, medians))] for median in medians], axis=0)
            unit, _ = _unit(next(iter(own.values())), 1.0)
    if not curves:
        axes.text(0.5, 0.5, "The recordings are too short or too slow for a spectrum.", ha="center")
        return figure
    shared = np.array([curve[: min(map(len, curves.values()))] for curve in curves.values()])
    farthest = list(curves)[int(np.abs(shared - np.median(shared, axis=0)).mean(axis=1).argmax())]
    for subject, curve in curves.items():
        is_named = subject == farthest and len(curves) > 2
        label = f"{short(subject)}, the farthest from the others" if is_named else None
        axes.plot(
            1 + np.arange(len(curve)), curve, color=ORANGE if is_named else BLUE, linewidth=1, alpha=0.7, label=label
        )
    _label_spectra(axes, unit)
    if len(curves) > 2:
        axes.legend()
    return figure
