"""The exports of consumer amplifiers: which column is what, where the headings do not say."""

import re
from dataclasses import dataclass, field

import numpy as np

from .cells import Table
from .times import is_clock, unix_unit

# By the number of columns: the board, its EEG columns and its packet counter. Time and marker are the last two.
_BRAINFLOW_BOARDS = {
    7: ("Muse", range(1, 5), 0),
    8: ("Muse", range(1, 5), 0),
    11: ("Crown", range(1, 9), 0),
    12: ("BrainBit", range(1, 5), 0),
    15: ("Ganglion", range(1, 5), 0),
    19: ("Unicorn", range(8), 15),
    24: ("Cyton", range(1, 9), 0),
    32: ("Cyton with Daisy", range(1, 17), 0),
}


@dataclass
class Device:
    """What is known of a table from its maker. ``names`` gives columns their usual headings."""

    name: str = ""
    sfreq: float | None = None
    names: dict[str, str] = field(default_factory=dict)
    electrodes: list[str] | None = None  # by their usual headings; all other columns are no signal
    in_microvolts: bool = False
    rate_remedy: str = ""


def _stated(table: Table, pattern: str) -> float | None:
    found = re.search(pattern, "\n".join(table.preamble), re.IGNORECASE)
    return float(found[1]) if found else None


def _is_unix_time(table: Table, heading: str) -> bool:
    return not table.is_text(heading) and not is_clock(table, heading) and bool(unix_unit(table.numbers(heading)))


def _exg_names(headings: list[str]) -> dict[str, str]:
    return {heading: f"EXG Channel {number}" for number, heading in enumerate(headings)}


def _openbci(table: Table) -> Device | None:
    if not any("openbci" in line.casefold() for line in table.preamble):
        return None
    # Some versions start with a row of zeros, which is no sample.
    while len(table.cells) and all(re.fullmatch(r"[0.]*", str(cell)) for cell in table.cells.iloc[0]):
        table.cells = table.cells.iloc[1:]
    headings: list[str] = list(table.cells)
    clocks = [heading for heading in headings[-3:] if is_clock(table, heading) or _is_unix_time(table, heading)]
    n_before_clocks = headings.index(clocks[0]) if clocks else len(headings)
    likely = max((count for count in (4, 8, 16) if count + 4 <= n_before_clocks), default=n_before_clocks - 1)
    count = int(_stated(table, r"number of channels\s*=\s*(\d+)") or likely)
    names = {} if table.has_header else _exg_names(headings[1 : count + 1])
    if not table.has_header:
        names[headings[0]] = "Sample Index"
        names |= {heading: f"Accel Channel {number}" for number, heading in enumerate(headings[count + 1 :][:3])}
        names |= {heading: "Timestamp (Formatted)" if is_clock(table, heading) else "Timestamp" for heading in clocks}
        names |= {heading: "Marker Channel" for heading in headings[n_before_clocks:] if heading not in clocks}
    electrodes = [names.get(heading, heading) for heading in headings[1 : count + 1]]
    sfreq = _stated(table, r"sample rate\s*=\s*([\d.]+)")
    return Device("OpenBCI", sfreq, names, electrodes, in_microvolts=True)


def _brainflow(table: Table) -> Device | None:
    headings = list(table.cells)
    if table.has_header or len(headings) not in _BRAINFLOW_BOARDS or not _is_unix_time(table, headings[-2]):
        return None
    board, electrodes, counter = _BRAINFLOW_BOARDS[len(headings)]
    counts = table.numbers(headings[counter])
    if not np.array_equal(counts, np.round(counts)):
        return None
    names = _exg_names([headings[index] for index in electrodes])
    others = {headings[counter]: "Packet Counter", headings[-2]: "Timestamp", headings[-1]: "Marker"}
    return Device(f"BrainFlow ({board})", None, names | others, list(names.values()), in_microvolts=True)


def _mind_monitor(table: Table) -> Device | None:
    raw = [heading for heading in table.cells if heading.startswith("RAW_")]
    if not raw or not table.find(["TimeStamp"]) or not table.find(["HeadBandOn", "Delta_TP9", "Elements"]):
        return None
    # An event has a row of its own, with no sample in it. It goes to the next row that has one.
    is_sample = np.isfinite(table.numbers(raw[0]))
    if "Elements" in table.cells and table.is_text("Elements"):
        events = table.cells["Elements"].to_numpy(object)
        moved = np.where(is_sample, events, "")
        free = np.flatnonzero(is_sample & (moved == ""))
        place = -1
        for row in np.flatnonzero(~is_sample & (events != "")):
            place = max(place + 1, int(np.searchsorted(free, row)))
            if place < len(free):
                moved[free[place]] = events[row]
        table.cells = table.cells.assign(Elements=moved)
    table.cells = table.cells[is_sample]
    names = {heading: heading.removeprefix("RAW_") for heading in raw}
    return Device(
        "Mind Monitor",
        names=names | {"Elements": "Marker"},
        electrodes=list(names.values()),
        in_microvolts=True,
        rate_remedy="Set Mind Monitor's recording interval to Constant, and record again.",
    )


def _emotiv(table: Table) -> Device | None:
    preamble = " ".join(table.preamble)
    sfreq = _stated(table, r"sampling(?: rate)?\s*:\s*(?:eeg_)?([\d.]+)")
    if not re.search(r"title\s*:", preamble) or sfreq is None:
        return None
    labels = re.search(r"labels\s*:([^,]+)", preamble)
    names = dict(zip(table.cells, labels[1].split(), strict=False)) if labels and not table.has_header else {}
    names |= {heading: heading.removeprefix("EEG.") for heading in table.cells if heading.startswith("EEG.")}
    return Device("Emotiv", sfreq, names, in_microvolts=True)


def recognise_device(table: Table) -> Device:
    """Rows that the device's program writes, and that are no samples, are taken out of ``table``."""
    for recognise in (_openbci, _emotiv, _mind_monitor, _brainflow):
        if device := recognise(table):
            return device
    return Device(sfreq=_stated(table, r"sampl(?:e|ing)[ _]?(?:rate|freq\w*)\W{1,6}(?:hz\W{1,4})?(\d+(?:\.\d+)?)"))
