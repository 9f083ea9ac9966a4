"""The example notebook runs in a real kernel, and shows what it promises."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parent.parent / "docs" / "notebook.ipynb"


@pytest.mark.slow
def test_the_notebook(workspace, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    client = NotebookClient(notebook, resources={"metadata": {"path": workspace.parent}})
    shown_meanwhile = []
    process_message = client.process_message

    def record(message, *arguments):
        shown_meanwhile.append(message["content"].get("data", {}).get("text/html", ""))
        return process_message(message, *arguments)

    monkeypatch.setattr(client, "process_message", record)
    client.execute()
    outputs = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    html = "".join(output.get("data", {}).get("text/html", "") for cell in outputs for output in cell)
    assert "Simulated data" in html and "is above chance" in html and "plot_people" in html
    assert any('<progress value="3" max="3">' in each for each in shown_meanwhile) and "<progress" not in html
    assert [sum("image/png" in output.get("data", {}) for output in cell) for cell in outputs] == [0, 0, 0, 1, 1]
    assert [output.text for cell in outputs for output in cell if output.get("name") == "stderr"] == []
