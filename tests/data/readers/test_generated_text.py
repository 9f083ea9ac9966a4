"""Our own parsers give a result or an InputError, whatever the text."""

import contextlib
import gzip
import random
from pathlib import PurePath

import pytest

from neurofold.data import InputError
from neurofold.data.finding import template
from neurofold.data.readers.tables.cells import read_table
from neurofold.data.readers.tables.classes import read_class
from neurofold.data.readers.tables.sheets import read_sheet
from neurofold.data.readers.tables.signals import read_signal_table
from neurofold.data.settings import DataSettings
from neurofold.experiments.inspection.layout.guess import guess_layout
from neurofold.experiments.inspection.people_tables import listed_ids

HEADINGS = ["time", "C3", "C4 (µV)", "marker", "counter", "subject", "", "Other", "timestamp", "#", "label", "1"]
ODD_CELLS = [
    "", " ", "nan", "inf", "-inf", "1e999", "1,5", "1.234,5", "−2", '"', '""', '"a\nb"', "#N/A", "# note", "uV", "-",
    "12:00:01.5", "25:61:61", "2024-01-01 10:00:00", "1700000000000", "9" * 30, "\0", "é", "٣", "left", "sep=;", "True",
]  # fmt: skip
PATH_PIECES = [
    "{subject}", "{run:2}", "{run:word}", "{a}", "{a:0}", "{:}", "{", "}", "{{", "}}", "*", "/", "_", "S", "1", ".edf",
    "..", "~", "${NO_SUCH_VARIABLE}", "é", "İ", "\\", " ", "\0", "x" * 300,
]  # fmt: skip
NAME_PIECES = ["S", "sub", "01", "2", "_", "-", " ", "{", "*", "é", "²", "٣", "2024-01-02", "rest", "old", ".", "İ"]


def generated_table(rng):
    width = rng.randint(1, 5)
    oddness = rng.choice([0, 0.02, 0.2, 0.9])
    step = rng.choice([0, 0.01, 0.01, 1, -1, 1e-300, 1e300])
    rows = [rng.choices(HEADINGS, k=width) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    for number in range(rng.choice([0, 1, 2, 3, 30])):
        row = [str(number * step), *(f"{rng.gauss(0, 9):.2f}" for _ in range(width - 1 + (rng.random() < oddness / 4)))]
        rows.append([rng.choice(ODD_CELLS) if rng.random() < oddness else cell for cell in row])
    text = rng.choice(["\n", "\r\n", "\n\n"]).join(map(rng.choice(",,;\t |").join, rows))
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), errors="replace")
    return content[: rng.choice([len(content), len(content), rng.randint(0, len(content))])]


def read_in_every_way(seed, folder):
    """Return how many of the readers gave a result."""
    rng = random.Random(seed)
    content = generated_table(rng)
    path = folder / rng.choice(["t.csv", "t.csv", "t.csv.gz"])
    if path.suffix == ".gz":
        content = gzip.compress(content)[: rng.choice([None, None, 30])]
    path.write_bytes(content)
    settings = DataSettings(sfreq=rng.choice([None, 100]), channel_blocks=rng.choice([None, None, None, 2]))
    n_read = 0
    for read in (read_table, read_sheet, read_class, lambda path: read_signal_table(path, settings)):
        with contextlib.suppress(InputError):
            read(path)
            n_read += 1
    listed_ids(path)
    return n_read


def match_a_template(seed, folder):
    """Return whether a path that was made from the template fits it."""
    rng = random.Random(seed)
    text = "".join(rng.choices(PATH_PIECES, k=rng.randint(1, 6)))
    with contextlib.suppress(InputError):
        template.find(template.anchor("./" + text, folder))
        made = template.fill(text, dict.fromkeys(template.fields_of(text), "07"))
        return template.match(text, made) is not None
    return False


def guess_among_odd_names(seed):
    rng = random.Random(seed)
    depth = rng.randint(1, 2)
    names = [["a" + "".join(rng.choices(NAME_PIECES, k=rng.randint(0, 3))) for _ in range(depth)] for _ in range(6)]
    paths = [PurePath("/".join(parts) + ".edf") for parts in names]
    return guess_layout(dict.fromkeys(paths)).best


@pytest.mark.filterwarnings("ignore")
def test_generated_tables(tmp_path):
    n_read = [read_in_every_way(seed, tmp_path) for seed in range(120)]
    assert 0 in n_read and 3 in n_read


def test_generated_templates(tmp_path):
    assert 50 < sum(match_a_template(seed, tmp_path) for seed in range(500)) < 500


def test_generated_names_get_a_template_that_fits_some():
    assert all(guess_among_odd_names(seed).people for seed in range(100))
