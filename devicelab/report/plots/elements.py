"""The pieces of an SVG. All text passes through here, and stays text."""

import re
from collections.abc import Iterable
from html import escape

TEXT_COLOUR, FAINT_COLOUR = "#1c2530", "#586574"
LETTER_PX = 6.8  # a generous mean width, as the reader's font is not known

_CAPITAL_PX, _THIN_PX = 9.0, 3.6
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def picture(title: str, width: float, height: float, parts: Iterable[str]) -> str:
    """Return an SVG that carries its own styles, so that it looks the same when saved alone."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" role="img" '
        f'aria-label="{_escaped(title)}" font-size="12" fill="{FAINT_COLOUR}" '
        'font-family="Helvetica Neue,Arial,Liberation Sans,Nimbus Sans,sans-serif">'
        f'<rect width="{width:g}" height="{height:g}" fill="#fff"/>'
        + text(0, 15, title, style=f'font-size="14" font-weight="700" fill="{TEXT_COLOUR}"')
        + "".join(parts)
        + "</svg>"
    )


def text(x: float, y: float, words: str, anchor: str = "", style: str = "") -> str:
    styles = (f' text-anchor="{anchor}"' if anchor else "") + (f" {style}" if style else "")
    return f'<text x="{x:.0f}" y="{y:.0f}"{styles}>{_escaped(words)}</text>'


def shape(tag: str, attributes: str, label: str = "") -> str:
    """Return an SVG element whose label shows under the pointer."""
    inside = f"><title>{_escaped(label)}</title></{tag}>" if label else "/>"
    return f"<{tag} {attributes}{inside}"


def width_px(words: str) -> float:
    return sum(
        _CAPITAL_PX if letter.isupper() else _THIN_PX if letter in " ,.iljtf" else LETTER_PX
        for letter in words
    )


def shortened(words: str, most_letters: int) -> str:
    return words if len(words) <= most_letters else f"{words[: most_letters - 1]}…"


def _escaped(words: str) -> str:
    return escape(_NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", words))
