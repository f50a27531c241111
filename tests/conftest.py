import io
import signal
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from graphpops import GraphletPOPS
from graphpops.cli.main import main
from graphpops.datasets import load_qm9

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def qm9():
    return load_qm9()


@pytest.fixture(scope="session")
def sample(qm9):
    """The smallest molecules and a spread of the others."""
    return pd.concat([qm9[:100], qm9[100::70]], ignore_index=True)


@pytest.fixture(scope="session")
def strangers(qm9):
    """Molecules that are not in `sample`."""
    return qm9[135::70].reset_index(drop=True)


@pytest.fixture(scope="session")
def model(sample):
    return GraphletPOPS().fit(sample.smiles, sample.u0_atom)


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.gpops"
    model.save(path)
    return path


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in this process, in an empty folder. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return SimpleNamespace(status=stop.value.code or 0, **capsys.readouterr()._asdict())

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)
