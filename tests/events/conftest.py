import pytest


@pytest.fixture(autouse=True)
def _own_cache(empty_cache):
    return empty_cache


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in a folder of inputs, and returns its path."""

    def write(content, name="events.csv", encoding="utf-8"):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
