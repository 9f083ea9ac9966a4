"""Where a class is rare, as targets are, the AUC joins the headline: it does not depend on a threshold."""

import numpy as np
import pandas as pd

_TIMES_RARER = 2


def rare_class(predictions: pd.DataFrame) -> tuple[str, float] | None:
    """The rarest class and its share, if the commonest has twice its trials or more and people have both."""
    counts = predictions["true"].value_counts()
    varies_in_someone = predictions.groupby("subject")["true"].nunique().max() > 1
    if not varies_in_someone or counts.max() < _TIMES_RARER * counts.min():
        return None
    return str(counts.idxmin()), counts.min() / counts.sum()


def with_auc(finding: str, summary: pd.DataFrame, predictions: pd.DataFrame) -> str:
    """``finding``, followed by the AUC of the summary's first pipeline if a class is rare."""
    rare = rare_class(predictions)
    first = summary.iloc[0]
    if rare is None or np.isnan(first.roc_auc):
        return finding
    label, share = rare
    interval = f"95% interval {first.roc_auc_ci_low:.2f} to {first.roc_auc_ci_high:.2f}; "
    if np.isnan(first.roc_auc_ci_low):
        interval = ""
    sentences = [
        finding,
        f"The class '{label}' is rare ({100 * share:.2g}% of the trials), and the AUC is {first.roc_auc:.2f} "
        f"({interval}chance is 0.50).",
    ]
    highest = summary.loc[summary["roc_auc"].idxmax()]
    if round(highest.roc_auc, 2) > round(first.roc_auc, 2):
        sentences.append(f"The highest AUC is that of {highest.features} + {highest.decoder}, {highest.roc_auc:.2f}.")
    return " ".join(sentences)
