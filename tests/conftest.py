"""What every test starts from: fixed seeds, no settings of the user's, and no cloud."""

import logging
import os

import hypothesis
import pytest

pytest.register_assert_rewrite("support")
pytest_plugins = ["support.broker", "support.jobs"]

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")

for name in list(os.environ):
    if name.startswith(("SHORTLIST_", "AWS_")) and not name.startswith("SHORTLIST_TEST_"):
        del os.environ[name]

# Left to themselves, cloud clients ask a metadata service for a region and credentials.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ACCESS_KEY_ID="unused",
    AWS_SECRET_ACCESS_KEY="unused",
    GCE_METADATA_ROOT="127.0.0.1:9",
    GCE_METADATA_HOST="127.0.0.1:9",
)


@pytest.fixture(autouse=True)
def loggers_as_they_were(monkeypatch):
    """A command that is run in this process sets logging up, which must not reach later tests."""
    monkeypatch.setattr(logging.root, "handlers", [])
    levels = {name: logging.getLogger(name).level for name in ("", "shortlist", "kafka")}
    yield
    logging.captureWarnings(False)
    for name, level in levels.items():
        logging.getLogger(name).setLevel(level)


def pytest_runtest_setup(item):
    if item.get_closest_marker("debezium"):
        from support.debezium import require_programs

        require_programs()
    if item.get_closest_marker("kafka"):
        from support.broker import require_tools

        require_tools()


def pytest_collection_modifyitems(items):
    """Begin with the files that start Kafka or Ray, so that no worker is left alone with one."""
    long_files = {
        item.path for item in items for mark in item.iter_markers() if mark.name in ("kafka", "ray")
    }
    items.sort(key=lambda item: item.path not in long_files)
