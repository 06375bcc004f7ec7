import pytest

from tests.service import stacks


@pytest.fixture(scope="package", params=stacks.STACKS)
def stack(request, tmp_path_factory):
    """An open service with two workers. Tests leave no job of theirs running."""
    folder = tmp_path_factory.mktemp("data ü")
    with stacks.start(request.param, folder, lease_seconds=2) as started:
        yield started
