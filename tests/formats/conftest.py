import pytest

from devicelab.core.errors import DevicelabError
from devicelab.formats.files import read_measurements


@pytest.fixture
def warned():
    return []


@pytest.fixture
def read(tmp_path, warned):
    """Read text or bytes as the file sample.txt; warnings go to `warned`."""

    def read(content):
        path = tmp_path / "sample.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurements(path, warn=warned.append)

    return read


@pytest.fixture
def refusal(read):
    """The message with which text or bytes are refused."""

    def refusal(content):
        with pytest.raises(DevicelabError, match=r"sample\.txt") as caught:
            read(content)
        return str(caught.value)

    return refusal
