"""Reading the many like elements of a large XML document, in bounded time and memory."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from devicelab.core.errors import DevicelabError
from devicelab.formats.table import error_at
from devicelab.formats.text import CUT_SHORT

# What may be held at once, outside the elements that are handed out and dropped.
_MAX_HELD_TAGS = 1_000_000
_MAX_HELD_CHARACTERS = 50_000_000
_PROLOG_STEP = 1024
_MAX_PROLOG_CHARACTERS = 100_000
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


class XmlItems:
    """Iterates over the children of the element at `path`. Afterwards `root` holds the rest."""

    def __init__(self, source: str, blocks: Iterable[str], path: str) -> None:
        self._source, self._blocks, self._path = source, blocks, path
        self._builder = TreeBuilder()
        self._holder = self._builder.start("holder", {})  # shows the tree while it grows

    @property
    def root(self) -> Element:
        return self._holder[0]

    def __iter__(self) -> Iterator[Element]:
        try:
            yield from self._items()
        except ParseError as error:
            problem = f"this is not sound XML ({expat.errors.messages[error.code]}). Correct it."
            if error.code in _ENDS_EARLY:
                problem = f"the XML ends early. {CUT_SHORT}"
            raise error_at(self._source, error.position[0], problem) from error

    def parse(self) -> Element:
        """The whole of a small document."""
        for _ in self:
            pass
        return self.root

    def _items(self) -> Iterator[Element]:
        parser = XMLParser(target=self._builder)
        tags = characters = 0
        for block in self._guarded():
            tags, characters = tags + block.count("<") + block.count("="), characters + len(block)
            if tags > _MAX_HELD_TAGS or characters > _MAX_HELD_CHARACTERS:
                raise DevicelabError(
                    f"{self._source} is past the limit of {_MAX_HELD_TAGS:,} XML tags or "
                    f"{_MAX_HELD_CHARACTERS // 10**6} MB that are not patches. Export it again."
                )
            parser.feed(block)
            for parent in self._holder.findall(f"*/{self._path}"):
                if len(parent) > 1:  # the last may be unfinished
                    yield from parent[:-1]
                    del parent[:-1]
                    tags = characters = 0
        parser.close()
        for parent in self._holder.findall(f"*/{self._path}"):
            yield from parent

    def _guarded(self) -> Iterator[str]:
        """defusedxml is slow, so it sees only the prolog: no entity can be declared after that."""
        seen = TreeBuilder()
        holder = seen.start("holder", {})
        guard = DefusedXMLParser(target=seen, forbid_dtd=True)
        characters = 0
        for block in self._blocks:
            block = block if characters else block.lstrip()
            for start in range(0, len(block), _PROLOG_STEP):
                if len(holder):
                    break
                characters += _PROLOG_STEP
                try:
                    guard.feed(block[start : start + _PROLOG_STEP])
                except DefusedXmlException as error:
                    raise DevicelabError(
                        f"{self._source} has a DOCTYPE, whose entities could fill the memory or "
                        "read other files. Measurements need none: delete it."
                    ) from error
                if characters > _MAX_PROLOG_CHARACTERS:
                    raise DevicelabError(f"{self._source} has no XML element near its start.")
            yield block
