import pytest
from distributed import Client
from hypothesis import HealthCheck, settings

from rccscan.scan.cluster import local_client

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
        yield active
