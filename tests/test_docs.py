"""The manual's examples: `python` and `bash` blocks are run, and `yaml` blocks are loaded."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from neurofold.experiments import cli, load_experiment, load_plugin

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
TASK_PAGES = sorted(ROOT.glob("docs/tasks/*.md"))


def blocks_of(page):
    return re.findall(r"(?ms)^```(python|bash|yaml)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_examples(page, workspace, monkeypatch):
    monkeypatch.chdir(workspace.parent)
    names = {}
    for language, text in blocks_of(page):
        if text.startswith("# mine.py"):
            Path("mine.py").write_text(text)
            load_plugin("mine.py")
        elif language == "python":
            exec(text, names)
        elif language == "yaml":
            Path("example.yaml").write_text(text, "utf-8")
            assert load_experiment("example.yaml").settings.name
        for line in text.splitlines() if language == "bash" else []:
            monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
            with pytest.raises(SystemExit) as stopped:
                cli.app()
            assert stopped.value.code == 0, line


def claims_in(page):
    """What a page's output says, without its numbers."""
    printed = " ".join(" ".join(re.findall(r"(?ms)^```text\n(.*?)^```", page)).split())
    return re.findall(
        r"is above chance|cannot be told from chance|\(control: \w+\)|files of \d+ people|\d+ Hz for", printed
    )


@pytest.mark.long
@pytest.mark.parametrize("page", TASK_PAGES, ids=lambda page: page.name)
def test_a_task_page_works_as_written_and_shows_what_it_prints(page, neurofold):
    def command(arguments):
        code, printed = neurofold(*arguments[1:])
        assert code == 0, printed
        return printed

    script = runpy.run_path(str(ROOT / "docs" / "make_tasks.py"))
    written = page.read_text("utf-8")
    assert claims_in(script["followed"](written, command)) == claims_in(written) != []
    assert b"<svg" in script["figure_of"](page.stem)


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES + TASK_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_reference_is_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["reference"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run: python docs/make_reference.py"
