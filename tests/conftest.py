import pytest
from helpers import ROOT, small_scan
from hypothesis import HealthCheck, settings

from linetomo import write_scan
from linetomo.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def measured():
    """The folder of measured scans, which is not part of the repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured scans are not here")
    return folder


@pytest.fixture
def command(capsys):
    """Run `linetomo`, check its exit status, and return all that it printed."""

    def run(*arguments, status=0):
        returned = main([str(argument) for argument in arguments])
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return printed

    return run


@pytest.fixture
def scan_file(tmp_path):
    write_scan(small_scan(), tmp_path / "scan.nc")
    return tmp_path / "scan.nc"
