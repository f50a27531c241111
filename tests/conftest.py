import pytest
from hypothesis import HealthCheck, settings

from graphpops.datasets import load_qm9

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def qm9():
    return load_qm9()
