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


def blocks_of(page):
    return re.findall(r"(?ms)^```(python|bash|yaml)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["reference"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run: python docs/make_reference.py"
