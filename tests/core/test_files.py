import errno
import sys

import pytest

from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "model"
    path.write_bytes(b"old")
    return path


def test_the_old_file_stands_until_the_new_one_is_whole(old):
    with atomic_write(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"new"]


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), DevicelabError),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(old, fault, seen):
    with pytest.raises(seen), atomic_write(old) as file:
        file.write(b"half")
        raise fault
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("name", "message"), [(".", "not an ordinary file"), ("absent/model", "its folder exists")]
)
def test_a_place_that_cannot_hold_a_file(tmp_path, name, message):
    with pytest.raises(DevicelabError, match=message), atomic_write(tmp_path / name):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights there")
def test_a_link_is_written_through(old):
    link = old.with_name("link")
    link.symlink_to(old)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"
