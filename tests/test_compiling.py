import errno
import importlib
import sys

import pytest
from numba.core import caching


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a kernel anew, as another process would. It calls a function in a second file."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    head = "from tralfm_core.compiling import compiled, inner\n"
    (tmp_path / "caller.py").write_text(
        f"{head}from callee import step\n@compiled\ndef run(x): return step(x)"
    )

    (tmp_path / "callee.py").write_text(f"{head}@inner\ndef step(x): return x + 1")

    def load():
        importlib.invalidate_caches()
        run = importlib.import_module("caller").run
        answer = run(10)
        del sys.modules["caller"], sys.modules["callee"]
        return answer, "loaded" if run.stats.cache_hits else "compiled"

    return load


def test_code_is_kept_until_a_file_that_it_calls_changes(fresh, tmp_path):
    assert [fresh(), fresh()] == [(11, "compiled"), (11, "loaded")]
    (tmp_path / "callee.py").write_text((tmp_path / "callee.py").read_text().replace("+ 1", "+ 2"))
    assert fresh() == (12, "compiled")


def failing(code):
    def fail(*_):
        raise OSError(code, "cannot write")

    return fail


def test_a_kernel_runs_where_no_folder_can_be_written(fresh, monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", failing(errno.EROFS))
    assert [fresh(), fresh()] == [(11, "compiled")] * 2


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
def test_a_kernel_runs_on_a_full_disk(fresh, monkeypatch, write):
    monkeypatch.setattr(caching.IndexDataCacheFile, write, failing(errno.ENOSPC))
    assert [fresh(), fresh()] == [(11, "compiled")] * 2


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_replaced(fresh, tmp_path, pattern):
    fresh()
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert [fresh(), fresh()] == [(11, "compiled"), (11, "loaded")]
