"""The one place where the bytes of a text file become text."""

WINDOWS_CODE_PAGE = "cp1252"

# The library's own threshold, which is meant for prose, refuses tables full of signs and units.
_MOST_CHAOS = 1.0


def decode_text(data: bytes, code_page: str = WINDOWS_CODE_PAGE) -> str:
    """Decode UTF-8, UTF-16 or the code page, and raise UnicodeError for anything else."""
    # Nearly any bytes pass for UTF-16 without a byte order mark, but real text in it has zeros.
    unmarked = ["utf_16_le", "utf_16_be"] if b"\0" in data else []
    if data.isascii() and not unmarked:  # This spares `status` an import of 10 ms.
        return data.decode()
    from charset_normalizer import from_bytes

    encodings = ["utf_8", "utf_16", code_page, *unmarked]
    matches = from_bytes(data, cp_isolation=encodings, threshold=_MOST_CHAOS)
    if not matches:
        raise UnicodeError(f"it is not text in UTF-8, UTF-16 or {code_page}")
    # The library ranks by language, which numbers lack. Hardly any bytes are UTF-8 by chance.
    return str(min(matches, key=lambda match: match.encoding != "utf_8"))
