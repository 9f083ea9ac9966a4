"""Adds a release to the guard: `python tests/release/add_release.py COMMIT`.

The commit is installed in a scratch folder, and writes its own interface, workspace and study columns into `stored/`.
A file that is there already is never made again.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).absolute().parent
ROOT = HERE.parent.parent
SCRIPTS = {
    "interface-{}.json": "interface.py",
    "workspace-{}.tar.xz": "make_workspace.py",
    "study-columns-{}.json": "study_columns.py",
}


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout.strip()


def install(commit, scratch):
    """Install the commit beside this environment's libraries. Returns the variables under which Python imports it."""
    source = scratch / "source.tar"
    site = scratch / "site"
    output_of("git", "archive", "--prefix=neurofold/", f"--output={source}", commit, cwd=ROOT)
    output_of(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", f"--target={site}", source)
    environment = os.environ | {"PYTHONPATH": str(site)}
    question = "import neurofold.experiments as found; print(found.__file__)"
    imported = output_of(sys.executable, "-c", question, env=environment, cwd=scratch)
    if site not in Path(imported).parents:
        sys.exit(f"Python imports {imported}, and not the release.")
    return environment


def add_release(name):
    commit = output_of("git", "rev-parse", "--short=7", f"{name}^{{commit}}", cwd=ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        environment = install(commit, Path(scratch))
        for pattern, script in SCRIPTS.items():
            target = HERE / "stored" / pattern.format(commit)
            if not target.exists():
                output_of(sys.executable, HERE / script, target, env=environment, cwd=scratch)
                print(f"Wrote {target}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    add_release(sys.argv[1])
