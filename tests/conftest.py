import pytest
from hypothesis import settings as hypothesis_settings
from support import model_and_solver

from pbh_prospects import Settings
from pbh_prospects.cli.main import main

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def model():
    return model_and_solver(Settings())[0]


@pytest.fixture(scope="session")
def solver():
    return model_and_solver(Settings())[1]


@pytest.fixture
def command(capsys):
    """Run `pbh-prospects` in this process: its status, output and errors."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
