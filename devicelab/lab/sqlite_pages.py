"""Reading an SQLite file page by page, where SQLite would give up at the first fault.

The layout is that of https://www.sqlite.org/fileformat2.html.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

USUAL_PAGE_BYTES = 4096
_FILE_HEADER_BYTES = 100
_TABLE_BRANCH, _TABLE_LEAF = 5, 13
_LOG_HEADER = struct.Struct(">4I8s2I")
_FRAME_HEADER = struct.Struct(">2I8s2I")
_LOG_BYTE_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}
_LOG_INDEX = struct.Struct("=16xI76xI")  # the frames in the log, and those moved to the file
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_UNREADABLE = (IndexError, ValueError, struct.error)

Record = tuple[int, list[object]]  # a row's number and its values


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def log_index_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-shm")


def has_lost_its_log(path: Path) -> bool:
    """Return whether the log is gone, and its index lists rows that never reached the file."""
    if log_of(path).exists():  # if so, to close its index would drop this process's locks on it
        return False
    with suppress(OSError, struct.error):
        written, moved = _LOG_INDEX.unpack_from(log_index_of(path).read_bytes())
        return bool(written > moved) and not log_of(path).exists()
    return False


def image_of(path: Path) -> bytearray:
    """Return the file's bytes, with all that its write-ahead log has committed."""
    image = bytearray(path.read_bytes() if path.exists() else b"")
    if log_of(path).exists():
        for number, page in _committed_pages(log_of(path).read_bytes()).items():
            start = (number - 1) * len(page)
            if start > len(image):
                # 0xFF makes no valid page, row or number, as zeros would.
                image += b"\xff" * (start - len(image))
            image[start : start + len(page)] = page
    return image


def _committed_pages(log: bytes) -> dict[int, bytes]:
    committed: dict[int, bytes] = {}
    pending = {}
    with suppress(KeyError, struct.error):
        magic, _, page_bytes, _, salt, first, second = _LOG_HEADER.unpack_from(log)
        pair, frame_bytes = f"{_LOG_BYTE_ORDERS[magic]}2I", _FRAME_HEADER.size + page_bytes
        for start in range(_LOG_HEADER.size, len(log) - frame_bytes + 1, frame_bytes):
            number, is_commit, its_salt, *sums = _FRAME_HEADER.unpack_from(log, start)
            page = log[start + _FRAME_HEADER.size : start + frame_bytes]
            for one, other in struct.iter_unpack(pair, log[start : start + 8] + page):
                first = (first + one + second) & 0xFFFFFFFF
                second = (second + other + first) & 0xFFFFFFFF
            if its_salt != salt or sums != [first, second]:
                break
            pending[number] = page
            if is_commit:
                committed |= pending
                pending = {}
    return committed


def stated_page_bytes(image: bytes) -> int:
    stated = int.from_bytes(image[16:18])
    stated = 65536 if stated == 1 else stated
    return stated if stated >= 512 and stated.bit_count() == 1 else USUAL_PAGE_BYTES


class Pages:
    def __init__(self, image: bytes, page_bytes: int) -> None:
        self._image, self._page_bytes = image, page_bytes
        self.numbers = range(1, -(-len(image) // page_bytes) + 1)

    def records_on(self, number: int) -> Iterator[Record | None]:
        """Yield the records of a page that is a table's leaf, and None for each unreadable one."""
        page, kind, cells = self._parse(number)
        for start in cells if kind == _TABLE_LEAF else ():
            try:
                yield self._record(page, start)
            except _UNREADABLE:
                yield None

    def leaves_under(self, root: int) -> tuple[list[int], bool]:
        """Return the leaves of a table that can be reached, and whether that is all of them."""
        leaves, waiting, seen, is_whole = [], [root], set(), True
        while waiting:
            page, kind, cells = self._parse(number := waiting.pop())
            if number in seen or kind not in (_TABLE_BRANCH, _TABLE_LEAF):
                is_whole = False
            elif kind == _TABLE_LEAF:
                leaves.append(number)
            else:
                last = _header_start(number) + 8
                waiting += (int.from_bytes(page[at : at + 4]) for at in (*cells, last))
            seen.add(number)
        return leaves, is_whole

    def _page(self, number: int) -> bytes:
        """Return a page's bytes, which are fewer than a page where the file is cut short."""
        return self._image[(number - 1) * self._page_bytes : number * self._page_bytes]

    def _parse(self, number: int) -> tuple[bytes, int | None, tuple[int, ...]]:
        page, start = self._page(number), _header_start(number)
        with suppress(struct.error):
            kind, count = struct.unpack_from(">B2xH", page, start)
            if kind in (_TABLE_BRANCH, _TABLE_LEAF):
                start += 8 if kind == _TABLE_LEAF else 12
                return page, kind, struct.unpack_from(f">{count}H", page, start)
        return page, None, ()

    def _record(self, page: bytes, start: int) -> Record:
        size, start = _varint(page, start)
        row_number, start = _varint(page, start)
        if size > len(self._image):
            raise ValueError
        here = self._bytes_on_the_leaf(size)
        payload = bytearray(_exactly(page, start, here))
        onward = _exactly(page, start + here, 4) if here < size else b""
        while (left := size - len(payload)) > 0:
            overflow = self._page(int.from_bytes(onward))
            onward = overflow[:4]
            payload += _exactly(overflow, 4, min(left, self._page_bytes - 4))
        return row_number, list(_values(bytes(payload)))

    def _bytes_on_the_leaf(self, size: int) -> int:
        most, least = self._page_bytes - 35, (self._page_bytes - 12) * 32 // 255 - 23
        if size <= most:
            return size
        filling = least + (size - least) % (self._page_bytes - 4)
        return filling if filling <= most else least


def _header_start(number: int) -> int:
    return _FILE_HEADER_BYTES if number == 1 else 0


def _values(payload: bytes) -> Iterator[object]:
    header_bytes, at = _varint(payload, 0)
    start = header_bytes
    while at < header_bytes:
        kind, at = _varint(payload, at)
        if kind in _CONSTANTS:
            yield _CONSTANTS[kind]
            continue
        size = 8 if kind == 7 else _INTEGER_BYTES.get(kind, (kind - 12) // 2)
        stored, start = _exactly(payload, start, size), start + size
        if kind == 7:
            yield struct.unpack(">d", stored)[0]
        elif kind in _INTEGER_BYTES:
            yield int.from_bytes(stored, signed=True)
        else:
            yield stored.decode() if kind % 2 else stored


def _exactly(source: bytes, start: int, size: int) -> bytes:
    if len(part := source[start : start + size]) != size:
        raise ValueError
    return part


def _varint(source: bytes, start: int) -> tuple[int, int]:
    """Return the value of a variable-length integer, and where it ends.

    No journal has one that needs the ninth byte.
    """
    value = 0
    for at in range(start, start + 8):
        value = value << 7 | source[at] & 0x7F
        if source[at] < 0x80:
            return value, at + 1
    raise ValueError
