"""A page as one HTML file, and its plots as files of their own."""

import base64
import hashlib
import re
import time
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup, escape

from devicelab.core.files import atomic_write
from devicelab.report.blocks import Block, Page
from devicelab.report.plots.figures import Figure

_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel does not read a CSV as UTF-8


def save_page(page: Page, path: Path) -> None:
    script = _asset("report.js")
    text = _template().render(
        page=page,
        style=Markup(_asset("report.css")),
        script=Markup(script),
        script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        written_s=round(time.time()),
    )
    _save(text, path)


def save_plots(page: Page, folder: Path) -> list[Path]:
    """Save each figure of the page as an SVG and a CSV, and return the paths."""
    folder.mkdir(parents=True, exist_ok=True)
    blocks = (block for section in page.sections for block in section.blocks)
    texts = {
        folder / f"{block.key}.{extension}": text
        for block in blocks
        if isinstance(block, Figure)
        for extension, text in (("svg", block.svg), ("csv", _BYTE_ORDER_MARK + block.csv))
    }
    for path, text in texts.items():
        _save(text, path)
    return list(texts)


def _save(text: str, path: Path) -> None:
    with atomic_write(path) as file:
        file.write(text.encode(errors="replace"))


@cache
def _asset(name: str) -> str:
    return files("devicelab.report").joinpath("assets", name).read_text(encoding="utf-8")


@cache
def _template() -> Template:
    templates = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {
        "prose": _prose,
        "by_kind": _by_kind,
        "kind": lambda value: type(value).__name__,
        "csv_address": _csv_address,
    }
    return templates.from_string(_asset("report.html.jinja"))


def _by_kind(blocks: Sequence[Block]) -> Iterator[tuple[str, list[Block]]]:
    """Yield runs of blocks of one kind, so that figures that follow each other share a row."""
    for kind, run in groupby(blocks, type):
        yield kind.__name__, list(run)


def _prose(text: str) -> Markup:
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _csv_address(text: str) -> str:
    body = quote(_BYTE_ORDER_MARK + text, safe=",:*() ", errors="replace")
    return f"data:text/csv;charset=utf-8,{body}"
