"""What a CUPS queue's PPD file says of its driver: options, page sizes and margins."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from drivers.pages import Page

_SAME_PT = 1.5
_NUMBER = r"\s*(-?\d{1,6}(?:\.\d*)?)"


@dataclass(frozen=True, slots=True)
class PageSize:
    page: Page
    box_pt: tuple[float, ...]  # what the printer reaches: left, bottom, right and top


@dataclass(frozen=True, slots=True)
class Ppd:
    driver: str
    defaults: Mapping[str, str]
    choices: Mapping[str, Sequence[str]]
    sizes: Mapping[str, PageSize]

    @classmethod
    def parse(cls, text: str) -> "Ppd":
        text = re.sub(r"\r\n?", "\n", text)
        keys = re.findall(r"(?m)^\*(?:JCL)?OpenUI\s+\*([^\s/:]+)", text)
        entries = re.findall(r"(?m)^\*([^\s/:%]+)(?:[ \t]+([^\s/:]+)[^:\n]*)?:[ \t]*(.*)", text)
        plain = {key: value.strip().strip('"') for key, choice, value in entries if not choice}
        named: dict[str, dict[str, str]] = {}
        for key, choice, value in entries:
            if choice:
                named.setdefault(key, {})[choice] = value
        sizes = {}
        for name, value in named.get("PaperDimension", {}).items():
            size = re.match(f'"{_NUMBER * 2}', value)
            box = re.match(f'"{_NUMBER * 4}', named.get("ImageableArea", {}).get(name, ""))
            if size and box:
                page = Page(*map(float, size.groups()))
                sizes[name] = PageSize(page, tuple(map(float, box.groups())))
        return cls(
            " ".join(filter(None, (plain.get("NickName"), plain.get("FileVersion")))),
            {key: plain.get(f"Default{key}", "").partition("/")[0] for key in keys},
            {key: list(named.get(key, ())) for key in keys},
            sizes,
        )

    def sizes_of(self, page: Page) -> list[str]:
        """Return the names of this page, the plainest first. Borderless ones enlarge it."""
        fitting = [
            name
            for name, size in self.sizes.items()
            if abs(size.page.width_pt - page.width_pt) < _SAME_PT
            and abs(size.page.length_pt - page.length_pt) < _SAME_PT
        ]
        return sorted(fitting, key=lambda name: (self.sizes[name].box_pt[0] <= 0, len(name)))
