"""Limits of containers and jobs, read from mock control groups."""

import math

import pytest

from forward_models._numerics import quota, threads

MIB = 1 << 20


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def build(memberships, mounts, files):
        lines = [
            f"30 20 0:26 {root} {tmp_path.as_posix()}/{folder} rw shared:4 - {kind} none {options}"
            for root, folder, kind, options in mounts
        ]
        for name, text in (files | {"cgroup": memberships, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(quota, "_PROCESS", tmp_path)

    return build


def test_the_tightest_of_nested_groups_counts(machine):
    files = {
        "my fs/slurm/cpu.max": "800000 100000",
        "my fs/slurm/job/cpu.max": "250000 100000",
        "my fs/slurm/job/step/cpu.max": "max 100000",
        "my fs/slurm/other/cpu.max": "100000 100000",
        "my fs/slurm/job/memory.max": 100 * MIB,
        "my fs/slurm/job/memory.current": 70 * MIB,
        "my fs/slurm/job/memory.stat": f"anon 1\nactive_file {MIB}\ninactive_file {9 * MIB}",
        "my fs/slurm/job/step/memory.max": "max",
    }
    machine("0::/slurm/job/step", [("/", r"my\040fs", "cgroup2", "rw")], files)
    assert (quota.cpu_quota(), quota.free_bytes()) == (3, 40 * MIB)


@pytest.mark.parametrize("root", ["/docker/abc", "/elsewhere"])
def test_a_container_of_version_1_sees_its_own_group_as_the_root(machine, root):
    files = {
        "cpu/cpu.cfs_quota_us": 50000,
        "cpu/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 64 * MIB,
    }
    mounts = [(root, "cpu", "cgroup", "rw,cpu,cpuacct"), (root, "memory", "cgroup", "rw,memory")]
    machine("4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:name=systemd:/", mounts, files)
    assert (quota.cpu_quota(), quota.free_bytes()) == (1, 64 * MIB)


def test_no_limit_is_no_quota(machine, tmp_path, monkeypatch):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
    machine("1:cpu:/", [("/", "cpu", "cgroup", "rw,cpu")], files)
    assert quota.cpu_quota() == math.inf
    monkeypatch.setattr(quota, "_PROCESS", tmp_path / "absent")
    assert quota.cpu_quota() == math.inf and quota.free_bytes() > 0


def test_threads_keep_to_the_quota_unless_their_number_is_given(machine, monkeypatch):
    machine("0::/", [("/", "fs", "cgroup2", "rw")], {"fs/cpu.max": "300000 100000"})
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert threads._cores.__wrapped__() == 3
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert threads._cores.__wrapped__() == 64
