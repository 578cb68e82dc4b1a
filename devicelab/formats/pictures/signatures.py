"""A picture is told from a list of colours by its content. This module loads nothing heavy."""

import re
from pathlib import Path

ENVI_DATA_SUFFIXES = ("", ".img", ".raw", ".dat", ".bsq", ".bil", ".bip", ".bin", ".cube", ".envi")

_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".npy", ".npz", ".hdr")
_SIGNATURES = {
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04.{26}[^\x00/]+\.npy",
    "ENVI": rb"(?:\xef\xbb\xbf)?\s*ENVI\s",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF.{4}WEBP",
    "BMP": rb"BM.{4}\x00{4}",
    "HEIF or AVIF": rb".{4}ftyp(?:hei|mif|avi)",
    "Photoshop": rb"8BPS\x00",
    "JPEG 2000": rb"\x00{3}\x0cjP  ",
    "JPEG XL": rb"\xff\x0a|\x00{3}\x0cJXL ",
    "Netpbm": rb"P[4-7]\n",
    "PDF": rb"%PDF-",
    "OpenEXR": rb"v/1\x01",
}


def format_of(path: Path) -> str | None:
    if found := _by_start(path):
        return found
    is_bare = path.suffix.lower() in ENVI_DATA_SUFFIXES and path.is_file()
    return "ENVI" if is_bare and envi_header_of(path) else None


def is_picture(path: Path) -> bool:
    """A missing or damaged file goes by its name, so that the message is about the right thing."""
    return path.suffix.lower() in _SUFFIXES or format_of(path) is not None


def envi_header_of(path: Path) -> Path | None:
    """Return the file itself if it is an ENVI header, or else the header beside it."""
    names = (stem + suffix for stem in (path.name, path.stem) for suffix in (".hdr", ".HDR"))
    return next((p for p in (path, *map(path.with_name, names)) if _by_start(p) == "ENVI"), None)


def _by_start(path: Path) -> str | None:
    if not path.is_file():  # to look into a pipe would empty it
        return None
    with path.open("rb") as file:
        start = file.read(200)
    return next((name for name, s in _SIGNATURES.items() if re.match(s, start, re.DOTALL)), None)
