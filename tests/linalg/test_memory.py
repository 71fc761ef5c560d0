"""A factor is refused by the tightest limit on the process, which the error names."""

import subprocess
import sys

import pytest

from boxqp.linalg import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/jobs/one", "jobs/memory.max"), ("4:memory:/jobs/one", "memory/memory.limit_in_bytes")],
)
def test_a_limit_of_a_group_above_the_process_counts(tmp_path, monkeypatch, line, file):
    (tmp_path / "cgroup").write_text(f"7:cpu:/other\n{line}\n")
    (tmp_path / "jobs/one").mkdir(parents=True)
    (tmp_path / "memory").mkdir()
    (tmp_path / "jobs/one/memory.max").write_text("max\n")
    (tmp_path / file).write_text(f"{2**28}\n")
    monkeypatch.setattr(memory, "PROCESS", tmp_path)
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    memory.require_memory(2**24, 1000)
    with pytest.raises(MemoryError, match=r"order 1,000 .* 0.50 GiB, .*cgroup\) leaves 0.25 GiB"):
        memory.require_memory(2**26, 1000)


def test_the_limit_on_address_space_counts():
    code = """
import resource
from boxqp.linalg.memory import require_memory
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**28,) * 2)
require_memory(2**24, 10)
require_memory(2**25, 20)
"""
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "order 20 " in error and "address space" in error
