"""What `run`, `sweep`, `study` and `compare` give back."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(repr=False)
class Results:
    """A finding and the tables behind it: the stage of a result that a user gets.

    ``run``, ``sweep``, ``demo``, ``study`` and ``compare`` return one. Scoring starts it, the checks add to it, and
    publishing writes it and fills in ``folder`` and ``run_id``. ``compare`` writes nothing, and leaves those two unset.

    Parameters
    ----------
    finding : str
        The main result, in words.
    tables : dict of str to DataFrame
        Each is also an attribute, as in ``results.summary``, and a CSV file of its name in ``folder``.
    simulated : bool
        Whether the data were simulated.
    warnings : list of str
        Reasons to doubt the finding.
    notes : list of str
        What was assumed, dropped or skipped.
    failures : dict of str to str
        Why a pipeline, or the export, failed, by its title.
    folder : Path
        Where the tables and `report.html` are.
    run_id : str or None
        The id of the MLflow run, or None if nothing was logged.

    Raises
    ------
    AttributeError
        On asking for a table that these results lack. The message lists those that they have.

    Examples
    --------
    >>> import pandas as pd
    >>> from neurofold.experiments import Results
    >>> summary = pd.DataFrame({"decoder": ["lda", "svm"], "balanced_accuracy": [0.8, 0.7]})
    >>> results = Results(finding="lda scores best.", tables={"summary": summary})
    >>> results
    lda scores best.
    Tables: summary
    >>> results.summary["decoder"].tolist()
    ['lda', 'svm']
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
