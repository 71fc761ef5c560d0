import pytest

import boxqp


@pytest.fixture
def read(tmp_path):
    """Read a problem from text or bytes."""

    def read(contents, **options):
        path = tmp_path / "model.qps"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return boxqp.read(path, **options)

    return read
