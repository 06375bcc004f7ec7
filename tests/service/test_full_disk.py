import errno
import resource
import shutil
import sqlite3
import subprocess
import sys

import psutil
import pytest

from benchmarks.harness import stacks
from benchmarks.harness.stacks import eventually
from bewley.cli.database import database_of_keys
from tests.settings import costly

PROBE = {"kind": "probe"}
MEGABYTE = 2**20


def probe_of(megabytes):
    return {**PROBE, "rows": megabytes * MEGABYTE // 8}


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("may not mount a small file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(file):
    with file.open("ab", buffering=0) as filler, pytest.raises(OSError) as full:  # noqa: PT011, PT012
        while True:
            filler.write(bytes(4096))
    assert full.value.errno == errno.ENOSPC


def test_managing_keys_leaves_a_running_services_reserve(backend, tmp_path):
    backend.database.tidy()
    with database_of_keys(tmp_path):
        pass
    assert (tmp_path / "bewley.sqlite-reserve").stat().st_size == 8 * MEGABYTE


@costly
def test_deleting_works_on_a_full_disk_and_gives_the_room_back(small_disk):
    def free():
        return shutil.disk_usage(small_disk).free

    with stacks.start("embedded", small_disk, workers=1, log_level="error") as stack:
        eventually((small_disk / "bewley.sqlite-reserve").exists)
        kept, stored = stack.client.run(PROBE), []
        while (job := stack.post(probe_of(10), wait=60))["status"] == "succeeded":
            stored.append(job["id"])
        assert (job["error"]["code"], len(stored) >= 4) == ("storage_full", True)
        log = small_disk / "bewley.sqlite-wal"
        eventually(lambda: log.stat().st_size < 10 * MEGABYTE, seconds=30)

        fill(small_disk / "another program's")
        shocks = {"aggregate_shocks": b"1\n2\n" * 400_000}
        assert stack.http.post("/v1/datasets", files=shocks).status_code == 507
        fill(small_disk / "another program's")
        for job_id in stored:
            assert stack.http.delete(f"/v1/jobs/{job_id}").status_code == 204
        eventually(lambda: free() > 30 * MEGABYTE, seconds=60)
        assert stack.post(probe_of(10), wait=60)["status"] == "succeeded"
        assert kept.table("values")["x"].tolist() == [0, 1 / 3, 2 / 3]
    assert_intact(small_disk)


def assert_intact(folder):
    database = sqlite3.connect(folder / "bewley.sqlite")
    assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    database.close()


@costly
@pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of running processes")
def test_a_full_disk_gives_an_error_and_no_corruption(tmp_path):
    def allow(size):
        for process in stack.processes("API") + stack.processes("worker"):
            process.rlimit(psutil.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with stacks.start("embedded", tmp_path, log_level="error") as stack:
        kept = stack.client.run(PROBE)
        allow(2**20)
        assert stack.post({**PROBE, "rows": 1_000_000}, wait=60)["error"]["code"] == "storage_full"
        large = stack.post({**PROBE, "rows": 50_000}, wait=60)
        assert stack.http.delete(f"/v1/jobs/{large['id']}").status_code == 204
        allow(1)
        refused = stack.http.post("/v1/jobs", json=PROBE)
        assert refused.status_code == 507
        assert kept.table("values")["x"].tolist() == [0, 1 / 3, 2 / 3]
        allow(resource.RLIM_INFINITY)
        assert stack.post({**PROBE, "rows": 1_000_000}, wait=60)["status"] == "succeeded"
        assert len(list(stack.client.jobs())) == 3
    assert_intact(tmp_path)
