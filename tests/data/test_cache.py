import numpy as np
import pytest

from neurofold.data.cache import Cache, atomic_path
from neurofold.data.fingerprint import content_key


@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:3000] + b"\xff" + b[3001:]])
def test_a_damaged_entry_is_recomputed(tmp_path, damage):
    cache = Cache(tmp_path)
    cache.save("kind", "key", {"x": np.zeros(1000)})
    assert not cache.fetch("kind", "key", lambda: {"x": np.ones(1)})["x"].any()
    (file,) = tmp_path.glob("kind/*")
    file.write_bytes(damage(file.read_bytes()))
    assert cache.fetch("kind", "key", lambda: {"x": np.ones(1)})["x"].all()


def test_objects_are_never_stored_and_other_code_has_other_entries(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        Cache(tmp_path).save("kind", "key", {"x": np.array([{}])})
    Cache(tmp_path, "old").save("kind", "key", {"x": 1})
    assert Cache(tmp_path, "new").load("kind", "key") is None


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (target := tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(target) as partial:
        partial.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_keys_see_the_middle_of_large_arrays():
    first, second = np.zeros(10_000), np.zeros(10_000)
    second[5000] = 1e-300
    assert content_key(first) != content_key(second)
