import pytest

import quadlib as ql


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name says nothing of its format."""

    def reader(content, **options):
        (path := tmp_path / "signal.dat").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return ql.read_signal(path, **options)

    return reader
