"""Finding the part of the paths that names a channel, where a recording has a file for each."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

from ....data.finding.channel_files import are_electrodes
from .guess import LayoutGuess, Reading

CHANNEL_FIELD = "channel"
_GAP = "\ue000"  # stands for the channel while the rest of the paths is weighed; no file's name has it
_CHANNEL_WORD = r"(?:ch|chan|channel|electrode)"
_PIECE = re.compile(rf"((?<![^\W_]){_CHANNEL_WORD}[ _-]?\d+|[^\W_]+)", re.IGNORECASE)
_NUMBERED_CHANNEL = re.compile(rf"{_CHANNEL_WORD}[ _-]?\d+", re.IGNORECASE)

ChannelFiles = dict[PurePath, dict[str, PurePath]]  # each recording's files by channel, under a path with a gap


def _name_channels(values: set[str]) -> bool:
    return are_electrodes(values) or (len(values) > 1 and all(map(_NUMBERED_CHANNEL.fullmatch, values)))


def find_channel_files(paths: list[PurePath]) -> ChannelFiles:
    """Group the paths that differ only in a channel's name. The result is empty if no part of them is one."""
    pieces = {path: _PIECE.split(path.as_posix()) for path in paths}  # words are at the odd places
    shortest = min(map(len, pieces.values()))
    for place in (*range(-2, -shortest, -2), *range(1, shortest, 2)):
        if not _name_channels({own[place] for own in pieces.values()}):
            continue
        groups: ChannelFiles = defaultdict(dict)
        for path, own in pieces.items():
            with_gap = PurePath("".join([*own[:place], _GAP, *own[place + 1 :]]))
            groups[with_gap][own[place]] = path
        if len(groups) <= len(paths) / 2:
            return {path: files for path, files in groups.items() if len(files) > 1}
    return {}


def with_channel_field(guess: LayoutGuess, groups: ChannelFiles) -> LayoutGuess | None:
    """Turn a guess on paths with a gap into one on the files. It is None if the gap fell inside another field."""

    def filled(reading: Reading) -> Reading:
        return replace(reading, template=reading.template.replace(_GAP, f"{{{CHANNEL_FIELD}}}"))

    if _GAP not in guess.best.template:
        return None
    return replace(
        guess,
        best=filled(guess.best),
        rivals=[filled(each) for each in guess.rivals if _GAP in each.template],
        strays=[file for stray in guess.strays for file in groups[stray].values()],
    )
