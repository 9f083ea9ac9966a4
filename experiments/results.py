"""What a run, sweep or study gives back."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(repr=False)
class Results:
    """Each table is also an attribute, as in ``results.summary``, and a CSV file of its name in ``folder``.

    ``warnings`` are reasons to doubt the finding; ``notes`` say what was assumed, dropped or skipped.
    """

    finding: str
    tables: dict[str, pd.DataFrame]
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    folder: Path = Path()
    run_id: str | None = None

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("tables", {})
        if name not in tables:
            raise AttributeError(f"These results have no table '{name}'. Tables: {', '.join(tables)}.")
        return tables[name]

    def __repr__(self) -> str:
        return "\n".join([self.finding, *self.warnings, f"Tables: {', '.join(self.tables)}"])
