"""The exports of consumer amplifiers: which column is what, where the headings do not say."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...channels import role_from_name
from ...errors import InputError
from .cells import Table
from .times import is_clock, unix_unit

# By the number of columns: the board, its EEG columns and its packet counter. Time and marker are the last two.
_BRAINFLOW_BOARDS = {
    4: ("Callibri", range(1, 2), 0),
    7: ("Muse", range(1, 5), 0),
    8: ("Muse or BrainBit", range(1, 5), 0),
    11: ("Crown", range(1, 9), 0),
    12: ("BrainBit", range(1, 5), 0),
    15: ("Ganglion", range(1, 5), 0),
    19: ("Unicorn", range(8), 15),
    24: ("Cyton", range(1, 9), 0),
    25: ("Ganglion", range(1, 5), 0),
    32: ("Cyton with Daisy", range(1, 17), 0),
    35: ("FreeEEG32", range(1, 33), 0),
}
_NOTION = ("Notion", range(1, 9), 0)  # as wide as BrainBit, whose further columns stand still
_MUSE_ELECTRODES = ["TP9", "AF7", "AF8", "TP10"]
_SHORTEST_FILLED_DROPOUT = 0.05  # seconds


@dataclass
class Device:
    """What is known of a table from its maker. ``names`` gives columns their usual headings."""

    name: str = ""
    sfreq: float | None = None
    nominal_sfreq: float | None = None  # the model's rate, for a file that states none
    names: dict[str, str] = field(default_factory=dict)
    electrodes: list[str] | None = None  # by their usual headings; all other columns are no signal
    in_microvolts: bool = False
    rate_remedy: str = ""
    filled_in: list[tuple[int, int]] = field(default_factory=list)  # rows that the program made up in a dropout


def _stated(table: Table, pattern: str) -> float | None:
    found = re.search(pattern, "\n".join(table.preamble), re.IGNORECASE)
    return float(found[1]) if found else None


def _is_unix_time(table: Table, heading: str) -> bool:
    return not is_clock(table, heading) and not table.is_text(heading) and bool(unix_unit(table.numbers(heading)))


def _exg_names(headings: list[str]) -> dict[str, str]:
    return {heading: f"EXG Channel {number}" for number, heading in enumerate(headings)}


def _starts_with_zeros(table: Table) -> bool:
    """Some versions of OpenBCI's program write a first row of zeros, which is no sample."""
    is_zero = table.cells.head(2).map(lambda cell: bool(re.fullmatch(r"[0.]*", str(cell)))).to_numpy()
    return len(is_zero) == 2 and is_zero[0, :5].all() and (is_zero[0].all() or not is_zero[1, 1:5].any())


def _openbci_channel_count(table: Table, n_numbers: int) -> int:
    """``n_numbers`` columns come before the clocks: a counter, the electrodes, and mostly three or more others."""
    if stated := _stated(table, r"number of channels\s*=\s*(\d+)"):
        return int(stated)
    if named := [heading for heading in table.cells if heading.startswith("EXG Channel")]:
        return len(named)
    fitting = [count for count in (4, 8, 16) if count + 4 <= n_numbers or count + 1 == n_numbers]
    return max(fitting, default=n_numbers - 1)


def _refuse_split_decimals(table: Table, electrodes: list[str]) -> None:
    """In some countries the old program wrote `12,34, 56,78`, which is two numbers and not four."""
    values = np.nan_to_num([table.numbers(heading) for heading in electrodes])
    if len(values) > 3 and not (values % 1).any() and values[1::2].min() >= 0 and values[1::2].max() == 99:
        raise InputError(
            f"{table.path} has commas both between its cells and for decimals. In an editor, replace every comma "
            "that a space follows with a semicolon."
        )


def _openbci(table: Table) -> Device | None:
    if not any("openbci" in line.casefold() and line.lstrip('"').startswith("%") for line in table.preamble):
        return None
    while _starts_with_zeros(table):
        table.cells = table.cells.iloc[1:]
    headings: list[str] = list(table.cells)
    clocks = [heading for heading in headings[-3:] if is_clock(table, heading) or _is_unix_time(table, heading)]
    n_numbers = headings.index(clocks[0]) if clocks else len(headings)
    count = _openbci_channel_count(table, n_numbers)
    # The column between the two clocks holds the markers, though some versions head it `Other`.
    names = {heading: "Marker Channel" for heading in headings[n_numbers:-1] if heading not in clocks}
    if table.has_header:
        names = {heading: name for heading, name in names.items() if heading.startswith("Other")}
    else:
        _refuse_split_decimals(table, headings[1 : count + 1])
        names |= {headings[0]: "Sample Index"} | _exg_names(headings[1 : count + 1])
        motion = headings[count + 1 : n_numbers][:3]
        names |= {heading: f"Accel Channel {number}" for number, heading in enumerate(motion)}
        names |= {heading: "Timestamp (Formatted)" if is_clock(table, heading) else "Timestamp" for heading in clocks}
    # A file that was edited may have lost its counter, or gained columns.
    first = 1 if role_from_name(names.get(headings[0], headings[0])) else 0
    named = [heading for heading in headings if heading.startswith("EXG Channel")]
    electrodes = named or [names.get(heading, heading) for heading in headings[first : first + count]]
    sfreq = _stated(table, r"sample rate\s*=\s*([\d.]+)")
    return Device("OpenBCI", sfreq, names=names, electrodes=electrodes, in_microvolts=True)


def _brainflow(table: Table) -> Device | None:
    headings = list(table.cells)
    if table.has_header or len(headings) < 4:
        return None
    has_marker = not _is_unix_time(table, headings[-1])  # early versions end with the time
    width = len(headings) + (not has_marker)
    if width not in _BRAINFLOW_BOARDS or not _is_unix_time(table, headings[width - 2]):
        return None
    board, electrodes, counter = _BRAINFLOW_BOARDS[width]
    if board == "BrainBit" and np.mean(np.diff(table.numbers(headings[8])) != 0) > 0.5:
        board, electrodes, counter = _NOTION
    counts = table.numbers(headings[counter])
    if (np.nan_to_num(counts) % 1).any() or np.mean(np.diff(counts) < 0) > 0.2:
        return None
    names = _exg_names([headings[index] for index in electrodes])
    others = {headings[counter]: "Packet Counter", headings[width - 2]: "Timestamp"}
    others |= {headings[-1]: "Marker"} if has_marker else {}
    return Device(f"BrainFlow ({board})", names=names | others, electrodes=list(names.values()), in_microvolts=True)


def _muse_lsl(table: Table) -> Device | None:
    if list(table.cells)[:5] != ["timestamps", *_MUSE_ELECTRODES]:
        return None
    return Device("muse-lsl", nominal_sfreq=256)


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
        nominal_sfreq=256,
        names=names | {"Elements": "Marker"},
        electrodes=list(names.values()),
        in_microvolts=True,
        rate_remedy="Set Mind Monitor's recording interval to Constant, and record again.",
    )


def _interpolated_rows(table: Table, heading: str, sfreq: float) -> list[tuple[int, int]]:
    is_made_up = np.nan_to_num(table.numbers(heading)) != 0
    spans = np.flatnonzero(np.diff(np.r_[False, is_made_up, False])).reshape(-1, 2).tolist()
    return [(start, stop) for start, stop in spans if stop - start >= _SHORTEST_FILLED_DROPOUT * sfreq]


def _emotiv(table: Table) -> Device | None:
    preamble = " ".join(table.preamble)
    sfreq = _stated(table, r"sampling(?: rate)?\s*:\s*(?:eeg_)?([\d.]+)")
    if "EEG.Counter" not in table.cells and (not re.search(r"title\s*:", preamble) or sfreq is None):
        return None
    labels = re.search(r"labels\s*:([^,]+)", preamble)
    names = dict(zip(table.cells, labels[1].split(), strict=False)) if labels and not table.has_header else {}
    own = {heading: heading.removeprefix("EEG.") for heading in table.cells if heading.startswith("EEG.")}
    device = Device("Emotiv", sfreq, names=names | own, in_microvolts=True)
    if own:
        device.electrodes = list(own.values())
    for heading in table.cells:
        if (device.names.get(heading) or heading).casefold() == "interpolated":
            device.filled_in = _interpolated_rows(table, heading, sfreq or 128)
    return device


def recognise_device(table: Table) -> Device:
    """Rows that the device's program writes, and that are no samples, are taken out of ``table``."""
    for recognise in (_openbci, _emotiv, _mind_monitor, _muse_lsl, _brainflow):
        if device := recognise(table):
            return device
    return Device(sfreq=_stated(table, r"sampl(?:e|ing)[ _]?(?:rate|freq\w*)\W{1,6}(?:hz\W{1,4})?(\d+(?:\.\d+)?)"))
