import pytest

from devicelab.core.errors import DevicelabError
from devicelab.formats.choices import Choices
from devicelab.formats.files import read_measurements


@pytest.fixture
def warned():
    return []


@pytest.fixture
def read(tmp_path, warned):
    """Read text or bytes as the file sample.txt; warnings go to `warned`."""

    def read(content, **choices):
        path = tmp_path / "sample.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurements(path, warn=warned.append, choices=Choices(**choices))

    return read


@pytest.fixture
def refusal(read):
    """The message with which text or bytes are refused."""

    def refusal(content, **choices):
        with pytest.raises(DevicelabError, match=r"sample\.txt") as caught:
            read(content, **choices)
        return str(caught.value)

    return refusal
