"""Writing small CTF folders, with reference sensors and the coefficients of the third gradient."""

import struct

import numpy as np

SENSORS = ["MLC11", "MRC11", "MZC01", "MZP01"]
REFERENCES = ["BG1", "BG2"]
WEIGHTS = np.array([[0.9, 0.1], [-0.7, 0.4], [0.2, -1.1], [0.5, 0.8]])
_CENTIMETRES = [(1, 5, 14), (1, -5, 14), (2, 0, 15.5), (-5, 0, 15), (0, 2, 19), (0, -2, 19)]  # front, left and up


def _channel(row, grade):
    is_reference = row >= len(SENSORS)
    coil = struct.pack(">8dh6xd", *_CENTIMETRES[row], 0, 0, 0, 1, 0, 1, 2.5).ljust(640, b"\0")
    kind, grade = (0, 0) if is_reference else (5, grade)
    return struct.pack(">hhi4dhh4x", kind, 0, 0, 1e9, 1e8, 1, 0, 1, grade) + coil + coil


def _coefficients(name, weights):
    references = b"".join(each.encode().ljust(31, b"\0") for each in REFERENCES).ljust(31 * 50, b"\0")
    values = np.pad(weights, (0, 50 - len(weights))).astype(">f8").tobytes()
    return name.encode().ljust(32, b"\0") + b"G3BR" + struct.pack(">4xh", len(weights)) + references + values


def write_ctf(folder, trials, sfreq, markers, before=0, grade=3):
    """``trials`` are ``(n_trials, 6, n_times)`` in fT. ``markers`` map a name to pairs of trial and seconds."""
    folder.mkdir()
    n_trials, n_channels, n_times = trials.shape
    general = bytearray(b"MEG42RS".ljust(1844, b"\0"))
    general[778:786] = b"09:30:00"
    general[1033:1043] = b"03/04/2021"
    sizes = (n_times, n_channels, sfreq, n_trials * n_times / sfreq, n_trials, before)
    struct.pack_into(">ih2xddh2xi", general, 1288, *sizes)
    parts = [general, struct.pack(">h", 0), *(name.encode().ljust(32, b"\0") for name in SENSORS + REFERENCES)]
    parts += [_channel(row, grade) for row in range(n_channels)]
    rows = list(map(_coefficients, SENSORS, WEIGHTS))
    (folder / f"{folder.stem}.res4").write_bytes(b"".join([*parts, struct.pack(">h", len(rows)), *rows]))
    (folder / f"{folder.stem}.meg4").write_bytes(b"MEG41CP\0" + np.round(100 * trials).astype(">i4").tobytes())
    lines = []
    for frame in ("dewar", "head"):
        for coil, place in {"nasion": (10, 0, 0), "left ear": (0, 7.5, 0), "right ear": (0, -7.5, 0)}.items():
            lines.append(f"measured {coil} coil position relative to {frame} (cm):")
            lines += [f"\t{axis} = {value}" for axis, value in zip("xyz", place, strict=True)]
    (folder / f"{folder.stem}.hc").write_text("\n".join(lines) + "\n")
    lines = ["NUMBER OF MARKERS:", str(len(markers))]
    for name, places in markers.items():
        lines += ["NAME:", name, "NUMBER OF SAMPLES:", str(len(places)), "LIST OF SAMPLES:", "TRIAL NUMBER\tTIME"]
        lines += [f"{trial:+d}\t{seconds:+.7f}" for trial, seconds in places]
    (folder / "MarkerFile.mrk").write_text("\n".join(lines) + "\n")
    return folder
