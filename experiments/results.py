"""What `run`, `sweep`, `study` and `compare` give back."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..data.errors import InputError, choices_hint

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _method_name(figure: str) -> str:
    return "plot_" + re.sub(r"\W", "_", figure)


@dataclass(repr=False)
class Results:
    """A finding and the tables behind it: the stage of a result that a user gets.

    ``run``, ``sweep``, ``demo``, ``study`` and ``compare`` return one. Scoring starts it, the checks add to it, and
    publishing writes it and fills in ``folder`` and ``run_id``. ``compare`` logs nothing, so it has no ``run_id``.
    In a notebook, it shows as the finding, the cautions and the table.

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
    answers : list of str
        Which feature and which decoder is better, and what the study could have shown.
    workspace : Path or None
        The workspace of the run.
    drawings : dict of str to callable
        What draws each figure of the report, by its name. Use ``plot``, or the figure's own method, such as
        ``plot_people``.

    Raises
    ------
    AttributeError
        On asking for a table or figure that these results lack. The message lists those that they have.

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
    drawings: dict[str, Callable[[], Any]] = field(default_factory=dict, compare=False)
    answers: list[str] = field(default_factory=list)
    workspace: Path | None = None

    @property
    def figures(self) -> list[str]:
        """The names of the report's figures, in its order."""
        return list(self.drawings)

    def plot(self, name: str | None = None, ax: Any = None) -> "Figure":
        """Draw one of the report's figures with Matplotlib.

        Each is also a method: ``results.plot_people(ax=ax)`` is ``results.plot("people", ax=ax)``.

        Parameters
        ----------
        name : str, optional
            One of ``figures``; by default the first.
        ax : Axes or sequence of Axes, optional
            Where to draw; by default in a new figure. A figure of several panels takes one axes for each, or divides
            the place of a single one. Maps of the cortex are put there as a picture.

        Returns
        -------
        Figure
            The figure that was drawn in.

        Raises
        ------
        InputError
            If there is no such figure, or ``ax`` has the wrong number of axes.
        """
        from .report.plotting import plot

        if not self.drawings:
            raise InputError("These results have no figures. Those of `run`, `sweep`, `study` and `demo` do.")
        if name is None:
            name = self.figures[0]
        if name not in self.drawings:
            raise InputError(f"These results have no figure '{name}'. {choices_hint(name, self.drawings)}")
        return plot(self.drawings[name], self.simulated, ax)

    def _plot_methods(self) -> dict[str, str]:
        # Copying and unpickling ask for attributes before any field is set.
        return {_method_name(name): name for name in vars(self).get("drawings", {})}

    def __getattr__(self, name: str) -> Any:
        tables = vars(self).get("tables", {})
        if name in tables:
            return tables[name]
        methods = self._plot_methods()
        if name in methods:
            method = partial(self.plot, methods[name])
            method.__doc__ = f"Draw the report's figure '{methods[name]}', in ``ax`` if given. See ``Results.plot``."
            return method
        if name.startswith("plot_"):
            raise AttributeError(f"These results have no figure for '{name}'. {choices_hint(name, methods)}")
        raise AttributeError(f"These results have no table '{name}'. Tables: {', '.join(tables)}.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables, *self._plot_methods()]

    def __repr__(self) -> str:
        return "\n".join([self.finding, *self.answers, *self.warnings, f"Tables: {', '.join(self.tables)}"])

    def _repr_html_(self) -> str:
        from .report.notebook import results_html

        return results_html(self, list(self._plot_methods()))
