import pytest


@pytest.fixture(autouse=True)
def private_cache_and_manifest(tmp_path, monkeypatch):
    """No test sees the user's cache or a published address, unless it asks for the shipped manifest."""
    monkeypatch.setenv("GENE_ICP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("GENE_ICP_MANIFEST", str(tmp_path / "manifest.yaml"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
