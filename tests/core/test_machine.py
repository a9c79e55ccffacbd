"""Limits of control groups, on folders laid out as the kernel's are."""

import pytest

from linetomo.core import cgroups, machine
from linetomo.core.errors import BusyError


@pytest.fixture
def system(tmp_path, monkeypatch):
    def lay_out(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    return lay_out


def test_a_slurm_jobs_limit_is_found_above_its_task_less_what_it_holds(system):
    files = {"job/step/task/memory.max": "max", "job/memory.max": 9000, "memory.max": 10**9}
    files |= {"job/memory.current": 7000, "job/cpu.max": "50000 100000", "cpu.max": "max 100000"}
    files["job/memory.stat"] = "anon 4000\nactive_file 1000\ninactive_file 2000"
    system("0::/job/step/task", files)
    assert (machine.available_memory(), cgroups.cores(), machine.thread_count()) == (5000, 1, 1)
    with pytest.raises(BusyError):
        machine.require_memory(6000, "this", "do less")


def test_version_1_in_a_container_that_sees_its_group_as_the_root(system):
    files = {"memory/memory.limit_in_bytes": 9000, "memory/memory.usage_in_bytes": 3000}
    files |= {"memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500"}
    files |= {"cpu/cpu.cfs_quota_us": 250000, "cpu/cpu.cfs_period_us": 100000}
    system("5:memory:/docker/a:b\n3:cpu,cpuacct:/docker/a:b\n0::/", files)
    assert (cgroups.free_memory(), cgroups.cores()) == (6500, 3)


def test_no_groups_and_no_quota_are_no_limit(system):
    assert cgroups.free_memory() == cgroups.cores() == float("inf")
    system("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000})
    assert cgroups.cores() == float("inf")
