"""Whatever a reader does, its caller gets a value or a refusal, and the next upload is read."""

import os
from functools import partial

import numpy as np
import psutil
import pytest

from compute.errors import InvalidInput
from compute.files import limits
from compute.files.datasets import read_dataset
from compute.files.isolation import read_isolated
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile

FILES = [("policy", UserFile("mine.mat", b""))]


def test_reading_happens_in_another_process_that_is_used_again():
    first = read_isolated(FILES, os.getpid)
    assert first != os.getpid()
    assert read_isolated(FILES, os.getpid) == first


@pytest.mark.parametrize(
    ("limit", "value", "work", "message"),
    [
        ("MAX_READING_BYTES", 2**27, partial(np.ones, 2**27), "memory than the limit of 128 MB"),
        (
            "MAX_READING_SECONDS",
            0.05,
            partial(sum, range(10**9)),
            "longer than the limit of 0.05 s",
        ),
        ("MAX_READING_SECONDS", 60, partial(os._exit, 11), "crashed"),
    ],
    ids=["memory", "time", "crash"],
)
def test_a_reader_that_fails_is_ended(monkeypatch, limit, value, work, message):
    process = psutil.Process(read_isolated(FILES, os.getpid))
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InvalidInput, match=f"policy: mine.mat: .*{message}"):
        read_isolated(FILES, work)
    assert not process.is_running()


@pytest.mark.parametrize(
    ("read", "field"), [(read_submission, "no_risk_path"), (read_dataset, "aggregate_shocks")]
)
def test_submissions_and_datasets_are_read_under_the_cap(monkeypatch, read, field):
    monkeypatch.setattr(limits, "MAX_READING_BYTES", limits.MEGABYTE)
    with pytest.raises(InvalidInput, match=r"long\.txt: reading needs more memory"):
        read([(field, UserFile("long.txt", b"1 2 3\n" * 10**6))])


def test_a_bug_in_a_reader_is_not_blamed_on_the_file():
    with pytest.raises(ZeroDivisionError):
        read_isolated(FILES, partial(divmod, 1, 0))


def test_a_process_that_died_while_idle_is_replaced():
    process = psutil.Process(read_isolated(FILES, os.getpid))
    process.kill()
    process.wait()
    assert read_isolated(FILES, os.getpid) != process.pid
