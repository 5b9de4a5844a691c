import os
from types import SimpleNamespace

import psutil
import pytest

from tralfm_core import machine
from tralfm_core.errors import TralfmError

V2, V1 = "0::/work.slice/app\n", "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n2:cpuset:/\n"


@pytest.fixture
def confine(tmp_path, monkeypatch):
    """Puts a machine of 16 cores and 64,000 free bytes under these control groups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64_000))
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.delenv("TRALFM_MEMORY_GB", raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return write


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 16),
        ({"own": V2, "cpu.max": "max 100000\n"}, 16),
        ({"own": "0::/\n", "cpu.max": "150000 100000\n"}, 2),
        ({"own": V2, "work.slice/cpu.max": "300000 100000", "work.slice/app/cpu.max": "800000 100000"}, 3),
        ({"own": V2, "work.slice/app/cpu.max": "10000 100000"}, 1),
        ({"own": V1, "cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        ({"own": V1, "cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 16),
    ],
)
def test_cores_keep_to_the_tightest_quota(confine, files, cores):
    confine(files)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize(
    ("own", "folder", "limit", "used", "cache"),
    [
        (V2, "work.slice", "memory.max", "memory.current", "inactive_file"),
        (V1, "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ],
)
def test_memory_is_a_containers_limit_less_its_use_but_for_cache(confine, own, folder, limit, used, cache):
    confine({"own": own, f"{folder}/{used}": "3000\n", f"{folder}/memory.stat": f"anon 7\n{cache} 500\n"})
    confine({f"{folder}/{limit}": "max\n"})
    assert machine.available_bytes() == 64_000
    confine({f"{folder}/{limit}": "8000\n"})
    assert machine.available_bytes() == 5500


@pytest.mark.parametrize("text", ["lots", "0", "-1", "nan", "inf"])
def test_an_allowance_that_is_no_amount_is_named(monkeypatch, text):
    monkeypatch.setenv("TRALFM_MEMORY_GB", text)
    with pytest.raises(TralfmError, match=f'TRALFM_MEMORY_GB is "{text}"'):
        machine.available_bytes()
