import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tnbound.support import threads
from tnbound.support.threads import thread_count, thread_limit, usable_cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Sixteen cores, and a function that writes the files of its control groups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(threads, "_CGROUPS", tmp_path)
    monkeypatch.setattr(threads, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(threads, "_limits", [])
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return write


def test_a_request_comes_before_the_environment_and_that_before_the_cores(machine, monkeypatch):
    assert thread_count() == 16
    for text, expected in [("3", 3), ("4,2", 4), ("", 16), ("0", 16), ("many", 16)]:
        monkeypatch.setenv("OMP_NUM_THREADS", text)
        assert (thread_count(), thread_count(5)) == (expected, 5)


def test_a_limit_is_the_default_and_the_most_in_every_thread(machine, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with thread_limit(4), thread_limit(None), ThreadPoolExecutor(1) as pool:
        assert (pool.submit(thread_count).result(), thread_count(2), thread_count(8)) == (4, 2, 4)
        with thread_limit(2):
            assert thread_count() == 2
        assert thread_count() == 4
    assert thread_count() == 1


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"own": "0::/", "cpu.max": "max 100000"}, 16),
        ({"own": "0::/", "cpu.max": "50000 100000"}, 1),
        ({"own": "0::/a/b", "a/cpu.max": "350000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ({"own": "1:cpu:/", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 16),
        ({"own": "1:cpu,x:/a", "cpu,x/cpu.cfs_quota_us": "40", "cpu,x/cpu.cfs_period_us": "10"}, 4),
    ],
)
def test_a_containers_quota_limits_the_cores(machine, files, cores):
    machine(files)
    assert usable_cores() == cores


@pytest.mark.parametrize("bad", [0, -1, 1.5, "2", True])
def test_a_bad_number_of_threads_is_refused(bad):
    with pytest.raises(ValueError, match="threads must be"):
        thread_count(bad)
