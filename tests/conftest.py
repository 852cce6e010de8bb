import os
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
