import pytest

from compute.store import MemoryStore
from tests.compute.aggregate_risk.support import official_dataset


@pytest.fixture(scope="session")
def official(shared_data):
    return MemoryStore(datasets={"official": official_dataset(shared_data)})
