"""A table as LaTeX, to `\\input` into a paper. No text of the user's can act as a command."""

import re
import textwrap
import unicodedata

import pandas as pd

from .cells import TextColumn, split_at_code, text_columns

_HEADER = "% Needs \\usepackage{booktabs,graphicx}. Scripts other than Latin need LuaLaTeX, and a font for them.\n"
_ROWS_ON_A_PAGE = 36
_LONGEST_UNWRAPPED = 44
_NARROWEST_HEADING = 9
_REPLACEMENTS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After the end of a row, LaTeX would take `[` or `*` for an option.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "–": "--",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "ς": r"$\varsigma$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
_LOOK_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))


def _character(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character in _LOOK_LATIN:
        return _LOOK_LATIN[character]
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "CAPITAL":
            name = name.capitalize()
        if name in _GREEK_CAPITALS or "α" <= character <= "ω":
            return f"$\\{name}$"
    if not character.isprintable():
        return " "
    return character


def escaped(text: str) -> str:
    """``text`` as LaTeX that prints it, with what stood between backticks in a typewriter face."""
    pieces = []
    for number, piece in enumerate(split_at_code(unicodedata.normalize("NFC", text))):
        # Two hyphens would join into a dash.
        plain = "-{}".join("".join(map(_character, part)) for part in re.split(r"-(?=-)", piece))
        if number % 2:
            plain = f"\\texttt{{{plain}}}"
        pieces.append(plain)
    return "".join(pieces)


def _cells(column: TextColumn) -> list[str]:
    cells = [escaped(cell) for cell in column.cells]
    if column.is_numeric:
        return [re.sub(r"(?<!\S)-(?=\d)", "$-$", cell) for cell in cells]
    return cells


def _heading(column: TextColumn) -> str:
    """On several lines where it would make its column wider."""
    width = max([_NARROWEST_HEADING, *map(len, column.cells)])
    lines = [escaped(line) for line in textwrap.wrap(column.heading, width, break_long_words=False)]
    if len(lines) < 2:
        return escaped(column.heading)
    side = "l"
    if column.is_numeric:
        side = "r"
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _alignment(column: TextColumn) -> str:
    if column.is_numeric:
        return "r"
    if max(map(len, column.cells), default=0) > _LONGEST_UNWRAPPED:
        return "p{6cm}"
    return "l"


def _float(caption: str, columns: list[TextColumn], rows: list[tuple[str, ...]]) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{caption}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{''.join(map(_alignment, columns))}}}",
        r"\toprule",
        " & ".join(map(_heading, columns)) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def latex_table(table: pd.DataFrame, caption: str) -> str:
    """All rows of ``table``. A long one continues on further pages, and a wide one shrinks to the line."""
    columns = text_columns(table)
    rows = list(zip(*map(_cells, columns), strict=True))
    floats = [_float(escaped(caption), columns, rows[:_ROWS_ON_A_PAGE])]
    for first in range(_ROWS_ON_A_PAGE, len(rows), _ROWS_ON_A_PAGE):
        continued = _float("Continued.", columns, rows[first : first + _ROWS_ON_A_PAGE])
        floats.append("\\clearpage\\addtocounter{table}{-1}\n" + continued)
    return _HEADER + "".join(floats)
