"""In a container on a cluster, neither the install nor the home folder can be written."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from numba.core import caching

from neurofold.data.compiled import compiled
from neurofold.data.extras import install_command
from neurofold.data.head.bem import writable_head_cache

ROOT = Path(__file__).parent.parent.parent
SOURCES = [file for name in ("data", "features", "decoders", "experiments") for file in (ROOT / name).rglob("*.py")]


def double(number):
    return 2 * number


def test_loops_compile_without_a_cache(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="no locator"):
        njit(cache=True)(double)
    assert compiled()(double)(21) == 42
    assert [file.name for file in SOURCES if "cache=True" in file.read_text("utf-8")] == ["compiled.py"]


def test_the_template_head_is_kept_elsewhere(monkeypatch, tmp_path):
    (tmp_path / "home").write_text("a file in the way")
    monkeypatch.setenv("NEUROFOLD_CACHE", str(tmp_path / "home"))
    writable_head_cache().save("kind", "key", {"gain": np.ones(2)})
    assert list(writable_head_cache().load("kind", "key")["gain"]) == [1, 1]


@pytest.mark.parametrize("extra", ["torch", "dask", "moabb", "nwb"])
def test_install_advice_names_what_the_extra_holds(extra):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    (required,) = extras[extra]
    assert required.startswith(install_command(extra).removeprefix("pip install ").strip('"'))


def test_nothing_advises_installing_the_unpublished_name():
    for file in [*SOURCES, *ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        assert "install neurofold" not in file.read_text("utf-8").replace('"', "").replace("'", ""), file
