"""Runs the task pages, and writes into them what their commands print and draw: python docs/make_tasks.py [PAGE ...]

On a page, a `python` block is run, a `yaml` block that starts with `# NAME.yaml` is saved under that name, and a `bash`
block holds commands. A `text` block straight after code is what it prints, or what its last command does.
"""

import base64
import io
import os
import re
import shlex
import subprocess
import sys
import textwrap
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

TASKS = Path(__file__).resolve().parent / "tasks"
# The figure of each page: a file that its commands write, or a page and the number of an image in it.
FIGURES: dict[str, str | tuple[str, int]] = {
    "own-folder": ("inspection.html", 0),
    "imagery": "imagery/figures/people.svg",
    "erp": "erp/figures/waveforms.svg",
    "ssvep": "ssvep/figures/confusions.svg",
    "patients": "patients/figures/roc.svg",
    "regression": "severity/figures/predicted.svg",
    "sources": "sources/figures/weights1-class1-pattern.svg",
    "comparing": "grid/figures/effects.svg",
    "believing": "suspect/figures/weights1-class1-scalp.svg",
    "new-person": "final/figures/curve-unlabelled.svg",
    "laboratories": "both/figures/transfer.svg",
    "cluster": "search/figures/people.svg",
}
_BLOCK = re.compile(r"(?ms)^```(python|yaml|bash)\n(.*?)^```\n(\n```text\n.*?^```\n)?")
_WIDTH = 110
_RUN_ID = re.compile(r"\b[0-9a-f]{32}\b")
Command = Callable[[list[str]], str]


def in_a_process(arguments: list[str]) -> str:
    environment = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true"}
    done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{shlex.join(arguments)} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def _wrapped(line: str) -> str:
    is_of_a_table = line.startswith(" ")
    return line.rstrip() if is_of_a_table else textwrap.fill(line, _WIDTH, subsequent_indent="  ")


def _shown(printed: str) -> str:
    """Without what differs from one machine to the next."""
    local = _RUN_ID.sub("...", printed.replace(f"{Path.cwd()}{os.sep}", ""))
    return "\n".join(map(_wrapped, local.strip("\n").splitlines()))


def followed(page: str, command: Command) -> str:
    """Does in the working folder what the page says, and returns the page with the present output."""
    names: dict[str, object] = {}

    def follow(block: re.Match[str]) -> str:
        language, text, old_output = block.groups()
        if language == "yaml":
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text, "utf-8")
            return block[0]
        if language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(text, names)
            printed = stream.getvalue()
        else:
            *_, printed = [command(shlex.split(line, comments=True)) for line in text.splitlines()]
        return f"```{language}\n{text}```\n\n```text\n{_shown(printed)}\n```\n" if old_output else block[0]

    return _BLOCK.sub(follow, page)


def figure_of(name: str) -> bytes:
    place = FIGURES[name]
    if isinstance(place, str):
        return Path(place).read_bytes()
    page, number = place
    images = re.findall(r"data:image/svg\+xml;base64,([^\"]+)", Path(page).read_text("utf-8"))
    return base64.b64decode(images[number])


def main() -> None:
    for name in sys.argv[1:] or FIGURES:
        page = TASKS / f"{name}.md"
        with TemporaryDirectory() as scratch, chdir(scratch):
            page.write_text(followed(page.read_text("utf-8"), in_a_process), "utf-8")
            (TASKS / "figures" / f"{name}.svg").write_bytes(figure_of(name))


if __name__ == "__main__":
    main()
