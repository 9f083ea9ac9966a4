"""The CSV files and columns that each study wrote in a release. A later release may add some, but lose none.

`add_release.py` runs this under a release, to write its snapshot.
"""

import csv
import json
import sys
import tempfile
from pathlib import Path

from neurofold.experiments.studies.running import STUDIES, study

SNAPSHOTS = sorted((Path(__file__).parent / "stored").glob("study-columns-*.json"))
_NAMED_AFTER_A_CLASS = ("score_{}", "recall_{}", "recall_{}_ci_low", "recall_{}_ci_high")


def columns_in(folder):
    """The header of each CSV file, by the file's name."""
    headers = {}
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8-sig", newline="") as file:
            headers[path.name] = next(csv.reader(file), [])
    return headers


def assert_released_columns(study_name, results, *, absent_classes=(), turned_off=()):
    """Fail if the folder of ``results`` lacks a released file or column.

    ``absent_classes`` are the released cohort's classes that the test's cohort lacks, and ``turned_off`` the files that
    the test's options leave out.
    """
    assert SNAPSHOTS, "No snapshot of the studies' columns is stored."
    written = columns_in(results.folder)
    excused = {pattern.format(label) for label in absent_classes for pattern in _NAMED_AFTER_A_CLASS}
    lost = []
    for snapshot in SNAPSHOTS:
        released = json.loads(snapshot.read_text("utf-8"))[study_name]
        for name, columns in released.items():
            if name in written:
                kept = excused.union(written[name])
                lost += [f"the column {column} of {name}" for column in columns if column not in kept]
            elif name not in turned_off:
                lost.append(name)
    assert not lost, f"{study_name} no longer writes {', '.join(lost)}."


def main(target):
    with tempfile.TemporaryDirectory() as workspace:
        snapshot = {name: columns_in(study(name, workspace=workspace, jobs=1).folder) for name in STUDIES}
    target.write_text(json.dumps(snapshot, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
