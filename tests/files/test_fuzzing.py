"""Damaged files give a table or InvalidInput, never another exception.

Set BEWLEY_FUZZ_ROUNDS for a longer run than the quick one here.
"""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.files.datasets import read_dataset
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from tests.files import test_binary_formats, test_text
from tests.files.samples import read, unzipped, zipped
from tests.settings import costly

ROUNDS = int(os.environ.get("BEWLEY_FUZZ_ROUNDS", "25"))
SEEDS = test_text.SAME_TABLE | test_binary_formats.SAME_TABLE
SPLINTERS = [bytes([byte]) for byte in b"\0\xff\x7f\n\r\t ,;|\"'#%-+.eD019[]{}<>"]
SPLINTERS += [b"\xff\xff\xff\x7f", bytes(4), b"NaN", b"1e999", b"capital", b"null", b'""', b"[]"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


def damage(content, rng):
    """Zips are also damaged from inside, where their checksums would stop nothing."""
    if content.startswith(b"PK") and rng.random() < 0.7:
        members = unzipped(content)
        name = rng.choice(sorted(members))
        return zipped(members | {name: damage(members[name], rng)})
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at, span = rng.randrange(len(data) + 1), rng.choice([1, 2, 8, 60])
        splinter = rng.choice([*SPLINTERS, rng.randbytes(1), rng.randbytes(4)])
        match rng.randrange(6):
            case 0:
                data[at:at] = splinter
            case 1:
                del data[at : at + span]
            case 2:
                data[at:at] = data[at : at + span]
            case _:
                data[at : at + len(splinter)] = splinter
    return bytes(data)


@pytest.mark.parametrize("form", SEEDS)
@costly
def test_a_damaged_file_is_read_or_refused(form):
    rng = random.Random(form)
    clean = SEEDS[form].encode() if isinstance(SEEDS[form], str) else SEEDS[form]
    messages = []
    for _ in range(ROUNDS):
        content = damage(clean, rng)
        try:
            reading = read(content)
        except InvalidInput as refusal:
            messages.append(str(refusal))
        else:
            assert len(reading.lines) == len(reading.table) > 0
            assert all(np.isfinite(column).all() for column in reading.table.columns.values())
            messages += [notice.message for notice in reading.notices]
        file = UserFile("law.zip", content)
        with suppress(InvalidInput):
            read_submission([(rng.choice(["law", "policy", "files"]), file)])
        with suppress(InvalidInput):
            read_dataset({"aggregate_shocks": file}.items())
        with suppress(InvalidInput):
            read_dataset(
                {"aggregate_shocks": UserFile("", b"1 2"), "initial_distribution": file}.items()
            )
    assert all("mine" in m and m.isprintable() and len(m) < 2000 for m in messages)
