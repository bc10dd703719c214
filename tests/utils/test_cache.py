import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from ecgbench import EcgbenchError
from ecgbench.utils import cache


@pytest.fixture(autouse=True)
def on_disk_only(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGBENCH_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MEMORY_BYTES", 0)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"old", b"odd")]
)
def test_a_damaged_entry_is_recomputed(tmp_path, damage):
    cache.cached("key", lambda: "the old value")
    assert cache.cached("key", lambda: "new") == "the old value"
    (entry,) = tmp_path.glob("*.entry")
    entry.write_bytes(damage(entry.read_bytes()))
    assert cache.cached("key", lambda: "new") == cache.cached("key", lambda: "newer") == "new"


def test_other_code_does_not_see_an_entry(monkeypatch):
    cache.cached("key", lambda: 1)
    monkeypatch.setattr(cache, "environment_digest", lambda: "edited")
    assert cache.cached("key", lambda: 2) == 2


def test_racing_users_compute_once():
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda n: cache.cached("key", lambda: n), range(8)))) == 1


def test_pruning_keeps_the_recently_used(tmp_path, monkeypatch):
    cache.cached("old", lambda: "x" * 1000)
    os.utime(next(tmp_path.glob("*.entry")), (0, 0))
    cache.cached("new", lambda: "y" * 1000)
    monkeypatch.setattr(cache, "DISK_BYTES", 1500)
    cache.prune()
    assert [cache.cached(key, lambda: "gone")[0] for key in ("old", "new")] == ["g", "y"]


def test_an_unusable_folder_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECGBENCH_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(EcgbenchError, match="Set ECGBENCH_CACHE"):
        cache.cached("key", lambda: 1)


def test_a_value_that_is_moved_to_disk_comes_back_and_leaves_no_file(tmp_path):
    read, lost = cache.move_to_disk([1, 2]), cache.move_to_disk("lost")
    assert read() == read() == [1, 2]
    del read
    (file,) = tmp_path.iterdir()
    file.unlink()
    with pytest.raises(EcgbenchError, match="Run the job again"):
        lost()


def test_an_entry_can_be_removed(tmp_path):
    cache.cached("key", lambda: 1, memory=False)
    assert cache.is_on_disk("key")
    cache.remove_from_disk(["key", "never stored"])
    assert not cache.is_on_disk("key") and not list(tmp_path.iterdir())
    assert cache.cached("key", lambda: 2, memory=False) == 2


def test_a_value_that_cannot_be_pickled_is_returned_and_not_kept():
    assert cache.cached("key", lambda: lambda: 1)() == 1
    assert not cache.is_on_disk("key")
