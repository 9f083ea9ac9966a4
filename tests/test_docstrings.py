"""Every public name has a docstring with an example, and every example in the source runs."""

import doctest
import importlib
import pkgutil

import pytest

PACKAGES = [importlib.import_module(f"neurofold.{name}") for name in ("data", "features", "decoders", "experiments")]
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in PACKAGES
    for name in dir(package)
    if not name.startswith("_") and getattr(getattr(package, name), "__module__", "").startswith("neurofold.")
}
EXAMPLES = [
    example
    for package in PACKAGES
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    for example in doctest.DocTestFinder().find(importlib.import_module(found.name))
    if example.examples
]


def test_every_public_name_has_an_example():
    assert [name for name, value in PUBLIC.items() if ">>>" not in (value.__doc__ or "")] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
@pytest.mark.long
def test_the_example_gives_what_it_shows(example, workspace, monkeypatch):
    monkeypatch.chdir(workspace.parent)
    example.globs = {}  # an example imports what it uses, as a reader would have to
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
