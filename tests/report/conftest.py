import csv
import io
import re
from html import unescape
from urllib.parse import unquote

import pytest

from tests.commands import devicelab


class Written:
    """A page, taken apart as far as tests need."""

    def __init__(self, path):
        self.path, self.html = path, path.read_text(encoding="utf-8")
        assert "could not be worked out" not in self.html
        self.sections = re.findall(r'<section id="(.*?)"', self.html)
        self.plots = re.findall(r'<figure id="plot-(.*?)"', self.html)

    def text(self, section):
        inside = re.search(f'<section id="{section}".*?</section>', self.html, re.DOTALL)[0]
        return " ".join(unescape(re.sub("<.*?>", " ", inside, flags=re.DOTALL)).split())

    def numbers(self, plot):
        address = re.search(f'download="{plot}.csv" href="data:[^,]*,(.*?)"', self.html)[1]
        return list(csv.DictReader(io.StringIO(unquote(address, "utf-8-sig"))))


@pytest.fixture
def written():
    return Written


@pytest.fixture
def report(tmp_path):
    def write(source, *options):
        result = devicelab("report", source, "-o", tmp_path / "page.html", *options)
        assert "Warning" not in result.stderr
        return Written(tmp_path / "page.html")

    return write
