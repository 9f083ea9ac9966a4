"""Tables as LaTeX: they compile, and print the user's text as it was written."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from neurofold.experiments.report.latex import escaped, latex_table

AWKWARD = [
    r"\input{/dev/null}",
    "[3cm]",
    "*star",
    "50% & #1",
    "$x^2$",
    "a_b~c",
    "<i>|",
    "x--y",
    "}{",
    "^^5c",
    "χ Müller",
]


def test_no_special_character_is_left_bare():
    assert escaped(r"\a{b}_50% & $#") == r"\textbackslash{}a\{b\}\_50\% \& \$\#"
    assert escaped("Set `a_b` to χ\n\nnow") == r"Set \texttt{a\_b} to $\chi$  now"


def test_numbers_are_those_of_the_page_and_no_row_is_lost():
    table = pd.DataFrame({"lead": np.arange(80) / -100, "ci_low": -1.5, "ci_high": 0.25, "p_value": 1e-9})
    text = latex_table(table, "Leads.")
    assert r"$-$0.790 & $-$1.500 to 0.250 & \textless{}0.001 \\" in text and r"lead & 95\% interval & p \\" in text
    assert text.count("to 0.250") == 80 and text.count(r"\begin{table}") == 3


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="LaTeX is not installed")
def test_awkward_names_compile_and_print_as_written(tmp_path):
    table = pd.DataFrame({"[name] & more": AWKWARD * 4, "score [in] 100%": 0.5})
    (tmp_path / "table.tex").write_text(latex_table(table, "ΑΩ λ ς µV ± 100% {"), "utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{table}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]
    printed = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, text=True)
    for name in ("input{/dev/null}", "[3cm]", "*star", "50% & #1", "x--y", "}{"):
        assert printed.count(name) == 4, name
