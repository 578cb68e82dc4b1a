"""The many like elements of a large XML document are read one by one, in bounded memory."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from devicelab.core.errors import DevicelabError
from devicelab.formats.data_table import error_at
from devicelab.formats.text import BLOCK_BYTES, CUT_SHORT, has_doctype

# This much may be held at once, outside the elements that are handed out and dropped.
_MAX_HELD_TAGS = 1_000_000
_MAX_HELD_CHARACTERS = 50_000_000
_MAX_DEPTH = 100
_ENDS_EARLY = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


class XmlStream:
    """Iterates over the children of the element at `path`. Afterwards `root` holds the rest."""

    def __init__(self, source: str, text: str, path: str) -> None:
        self._source, self._text, self._path = source, text, path
        self._builder = TreeBuilder()
        self._holder = self._builder.start("holder", {})  # It shows the tree while that grows.

    @property
    def root(self) -> Element:
        return self._holder[0]

    def __iter__(self) -> Iterator[Element]:
        try:
            yield from self._children()
        except DefusedXmlException as error:
            raise has_doctype(self._source) from error
        except ParseError as error:
            problem = f"this is not sound XML ({expat.errors.messages[error.code]}). Correct it."
            if error.code in _ENDS_EARLY:
                problem = f"the XML ends early. {CUT_SHORT}"
            raise error_at(self._source, error.position[0], problem) from error

    def _children(self) -> Iterator[Element]:
        parser = DefusedXMLParser(target=self._builder, forbid_dtd=True)
        tags = characters = 0
        for start in range(0, len(self._text), BLOCK_BYTES):
            block = self._text[start : start + BLOCK_BYTES]
            tags, characters = tags + block.count("<") + block.count("="), characters + len(block)
            if tags > _MAX_HELD_TAGS or characters > _MAX_HELD_CHARACTERS or self._is_too_deep():
                raise DevicelabError(
                    f"{self._source} is past the limit of {_MAX_HELD_TAGS:,} XML tags, "
                    f"{_MAX_DEPTH} levels or {_MAX_HELD_CHARACTERS // 10**6} MB that are not "
                    "patches. Export it again."
                )
            parser.feed(block)
            for parent in self._holder.findall(f"*/{self._path}"):
                if len(parent) > 1:  # The last child may be unfinished.
                    yield from parent[:-1]
                    del parent[:-1]
                    tags = characters = 0
        parser.close()
        for parent in self._holder.findall(f"*/{self._path}"):
            yield from parent

    def _is_too_deep(self) -> bool:
        element = self._holder
        for _ in range(_MAX_DEPTH):
            if not len(element):
                return False
            element = element[-1]
        return True
