import gc
import os

import pytest
from distributed import Client
from hypothesis import HealthCheck, settings
from visitor import CHROMIUM, Visitor, chromium, panel_serve

from rccscan.execution.cluster import local_client

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def client():
    """A real cluster, active in every test, which saves starting one for each scan."""
    with local_client() as starter, Client(starter.scheduler.address) as active:
        gc.freeze()  # spares each collection the libraries' objects
        yield active


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        refuse = pytest.fail if os.environ.get("RCCSCAN_REQUIRE_BROWSER") else pytest.skip
        refuse("no chromium on PATH: install it to run the browser tests")
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def dashboard_url(browser):
    with panel_serve() as (_, url):
        yield url


@pytest.fixture
def visit(browser):
    """Opens a URL. A console error, or a request to another host, fails the test."""
    visitors = []
    yield lambda *where: visitors.append(Visitor(browser, *where)) or visitors[-1]
    for visitor in visitors:
        visitor.context.close()
    assert not [complaint for visitor in visitors for complaint in visitor.complaints]
