"""The kernels' cache on disk. Each call of `kernel` stands for a new process."""

import pytest
from numba.core import caching

from compmech import compiled


def triple(number):
    return 3 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    (copy := tmp_path / "source.py").write_text("")
    monkeypatch.setattr(compiled, "_source_copy", lambda module: copy)
    monkeypatch.setattr(caching.config, "CACHE_DIR", "")
    return tmp_path


def is_loaded_from_the_cache():
    kernel = compiled.kernel(triple)
    assert kernel(14) == 42
    return bool(kernel.stats.cache_hits)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-30], flip_a_bit])
def test_a_damaged_file_is_compiled_again(cache, suffix, damage):
    assert not is_loaded_from_the_cache()
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert not is_loaded_from_the_cache()
    assert is_loaded_from_the_cache()


def test_a_kernel_that_cannot_be_saved_still_runs(cache, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full_disk)
    assert not is_loaded_from_the_cache()
