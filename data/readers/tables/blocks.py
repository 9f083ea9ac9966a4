"""One column of samples in which the channels follow one another: `data.channel_blocks`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from .cells import Table
from .text import has_table_ending

_ADVICE = (
    "If channels follow one another in it, give their number or their names, as in --set data.channel_blocks=16 or "
    "--set 'data.channel_blocks=[F7, F3, F4]'. If it is one channel, give 1."
)


def without_empty_second_column(table: Table) -> Table:
    """Drop the column that a space or a comma at the end of each line makes beside a single one."""
    if table.has_header or table.cells.shape[1] != 2:
        return table
    second = table.cells.iloc[:, 1]
    if not (second.isna() | (second == "")).all():
        return table
    return replace(table, cells=table.cells.iloc[:, :1])


def split_into_channels(table: Table, blocks: int | list[str]) -> Table:
    """Give each channel's block a column of its own."""
    if table.cells.shape[1] != 1:
        raise InputError(
            f"{table.path} has {table.cells.shape[1]} columns, but `data.channel_blocks` is for files of one column. "
            "Remove the key."
        )
    if blocks == 1:
        return table
    names = blocks
    if isinstance(names, int):
        names = [f"column{number + 1}" for number in range(names)]
    n_channels = len(names)
    n_rows = len(table.cells)
    if n_rows % n_channels or n_rows < 2 * n_channels:
        raise InputError(
            f"{table.path} has {n_rows:,} samples, which do not divide into {n_channels} channels of one length. Check "
            "`data.channel_blocks`; if the file was cut short, leave it out with `data.exclude`."
        )
    steps = np.diff(table.cells.index)
    after_gaps = np.flatnonzero(steps > steps.min()) + 1
    if len(within := after_gaps[after_gaps % (n_rows // n_channels) != 0]):
        raise InputError(
            f"{table.path}: the empty line before line {table.cells.index[within[0]]} is inside a channel, so the "
            "channels cannot be told apart. Write NaN for a lost sample, or check `data.channel_blocks`."
        )
    (heading,) = table.cells
    samples = table.numbers(heading).reshape(n_channels, -1)
    cells = pd.DataFrame(samples.T, table.cells.index[: samples.shape[1]], names)
    units = dict.fromkeys(names, table.units.get(heading, ""))
    return replace(table, cells=cells, units=units, has_header=isinstance(blocks, list))


def lone_column_cautions(table: Table) -> list[str]:
    """Doubt a single column without a heading. Under an unknown ending, it is refused until the user says."""
    if table.has_header or table.cells.shape[1] != 1:
        return []
    if has_table_ending(table.path):
        return [f"It is one column of numbers, and was read as one channel. {_ADVICE}"]
    raise InputError(f"{table.path} is one column of numbers, and does not say how many channels that is. {_ADVICE}")
