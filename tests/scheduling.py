"""Which tests run in one process, and in what order, when pytest-xdist spreads them out."""

import os

import pytest

from bewley.processes import usual_workers

# Fixtures that run a service for several tests.
SERVICES = ("stack", "service", "course", "locked", "plain")
# Long enough to be worth a service of their own.
LONG_FILES = ("test_faults", "test_pages")


def group_of(item):
    """Tests that share a costly fixture stay together, so that it is built once."""
    folder = item.path.parent.name
    if folder == "submissions":
        return folder
    if folder != "service":
        return f"{folder}.{item.path.stem}"
    name = next((name for name in SERVICES if name in item.fixturenames), None)
    if name is None:
        return None
    owner = item.path.stem if item.path.stem in LONG_FILES else name
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return f"{owner}.{parameters.get(name, 'embedded')}"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if group := group_of(item):
            item.add_marker(pytest.mark.xdist_group(group))
    # The long groups that wait start first, and the short ones that compute fill their gaps.
    if "PYTEST_XDIST_WORKER" in os.environ:
        items.sort(key=lambda item: (item.path.parent.name != "service", group_of(item) is None))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """More processes than cores, since a service test spends much of its time waiting."""
    return usual_workers() + 2
