import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and other programs' results, which lies beside the checkout."""
    if not (SHARED / "expected").is_dir():
        stop = pytest.fail if os.environ.get("GENE_ICP_REQUIRE_SHARED") else pytest.skip
        stop("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(autouse=True)
def _no_cluster_from_outside(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture(scope="session")
def program():
    """Finds a program that pip cannot install. CI has them all, so there a skip would hide something."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        stop = pytest.fail if os.environ.get("GENE_ICP_REQUIRE_PROGRAMS") else pytest.skip
        return found or stop(f"needs {names[0]}")

    return find


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs `gene-icp` in this process, in a fresh folder. Starting Ray is an error."""
    from gene_icp.cli import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["gene-icp", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("gene_icp.engine.driver.Link", lambda *_: pytest.fail("Ray was started"))
    return call
