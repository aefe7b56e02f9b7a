"""CPU and memory limits, read from trees laid out as the kernel lays them out."""

import resource

import pytest

from symcg import InputError
from symcg.native import cgroup, host, memory

V1_UNLIMITED = 9223372036854771712


@pytest.fixture
def limits(tmp_path):
    def read(membership, mounts, files):
        top = tmp_path / "sys fs"
        for name, content in files.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{content}\n")
        escaped = str(top).replace(" ", r"\040")
        lines = [f"33 32 0:30 {root} {escaped}/{place} rw shared:9 - {kind}" for root, place, kind in mounts]
        (tmp_path / "mountinfo").write_text("\n".join(["23 1 8:1 / / rw - ext4 /dev/sda rw", *lines]))
        (tmp_path / "cgroup").write_text(membership)
        return cgroup.cpu_limit(tmp_path), cgroup.memory_limit(tmp_path)

    return read


V2 = [("/", "unified", "cgroup2 cgroup2 rw")]


def v1(root="/"):
    names = ("cpuset", "cpu,cpuacct", "memory")
    return [(root, name, f"cgroup cgroup rw,{name}") for name in names]


def test_v2_in_a_container(limits):
    files = {"unified/cpu.max": "150000 100000", "unified/memory.max": 4096}
    assert limits("0::/\n", V2, files) == (2, 4096)


def test_v2_takes_the_tightest_of_its_own_group_and_those_above(limits):
    files = {
        "unified/job:1/cpu.max": "300000 100000",
        "unified/job:1/memory.max": 9000,
        "unified/job:1/step/cpu.max": "800000 100000",
        "unified/job:1/step/memory.max": 5000,
        "unified/other/cpu.max": "1000 100000",
        "unified/other/memory.max": 1,
    }
    assert limits("0::/job:1/step\n", V2, files) == (3, 5000)


def test_v1_beside_an_empty_v2(limits):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/a/cpu.cfs_quota_us": 50000,
        "cpu,cpuacct/a/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": V1_UNLIMITED,
        "memory/a/memory.limit_in_bytes": 1,
        "memory/b/memory.limit_in_bytes": 7000,
        "memory/b/c/memory.limit_in_bytes": V1_UNLIMITED,
    }
    assert limits("4:memory:/b/c\n3:cpuset:/\n2:cpu,cpuacct:/a\n0::/\n", v1() + V2, files) == (1, 7000)


def test_v1_in_a_container_that_mounts_its_own_group(limits):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": 400000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/inner/memory.limit_in_bytes": 6000,
    }
    membership = "4:memory:/docker/abc/inner\n2:cpu,cpuacct:/docker/abc\n"
    assert limits(membership, v1("/docker/abc"), files) == (4, 6000)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"unified/cpu.max": "max 100000", "unified/memory.max": "max"}),
        ("0::/\n", {"unified/cpu.max": "5 0", "unified/memory.max": ""}),
        ("0::/gone\n", {}),
        ("0::/../outside\n", {"unified/memory.max": 1, "outside/memory.max": 1}),
        ("nonsense\n\n", {}),
    ],
)
def test_no_limit(limits, membership, files):
    assert limits(membership, V2, files) == (None, None)


def test_a_system_without_control_groups(tmp_path):
    assert (cgroup.cpu_limit(tmp_path), cgroup.memory_limit(tmp_path)) == (None, None)


def test_the_quota_reaches_the_number_of_cores(monkeypatch):
    monkeypatch.setattr(host.os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(cgroup, "cpu_limit", lambda: 3)
    monkeypatch.setattr(host, "_quota", host._quota.__wrapped__)
    assert host.usable_cores() == 3


@pytest.mark.parametrize("source", ["cgroup", resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_each_memory_limit_refuses_what_does_not_fit(monkeypatch, source):
    limit = 2**27
    monkeypatch.setattr(memory, "_installed", memory._installed.__wrapped__)
    monkeypatch.setattr(cgroup, "memory_limit", lambda: limit if source == "cgroup" else None)
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: [limit if kind == source else resource.RLIM_INFINITY]
    )
    memory.require_memory(0.7 * limit, "This", "Shrink it.")
    with pytest.raises(InputError, match="there is 0.125 GiB. Shrink it."):
        memory.require_memory(0.9 * limit, "This", "Shrink it.")
