"""Standard output holds a command's results, and nothing that a library prints."""

import ast
import subprocess
import sys
from pathlib import Path

from neurofold.experiments.cli import commands

NOISY = """
import os
from neurofold.experiments.cli import app, main
from neurofold.experiments.cli.output import emit

@app.command()
def noisy():
    print("from Python")
    os.write(1, b"from compiled code")
    emit("a,b")

main()
"""


def test_what_libraries_print_goes_to_standard_error():
    done = subprocess.run([sys.executable, "-c", NOISY, "noisy"], capture_output=True, text=True, check=True)
    assert done.stdout == "a,b\n"
    assert "from Python" in done.stderr and "from compiled code" in done.stderr


def test_no_command_prints_a_result_as_a_library_would():
    for node in ast.walk(ast.parse(Path(commands.__file__).read_text("utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "print":
            assert "file" in [each.arg for each in node.keywords], f"line {node.lineno} needs `emit`"
