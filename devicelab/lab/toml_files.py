"""Reading a TOML file that a person wrote, however it was saved."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from devicelab.core.errors import DevicelabError
from drivers.text import decode_text
from drivers.toml_sections import Problem, Section, problems_in, problems_text

_MAX_BYTES = 1_000_000
# Text that was copied from a web page has them around its signs.
_NO_BREAK_SPACES = re.compile(r"(?m)(?:^|(?<=[=,]))\xa0+|\xa0(?=[=#]|$)")

Root = TypeVar("Root", bound=Section)


def read_text(path: Path, what: str, cure: str = "Check its name.") -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise DevicelabError(f"Cannot read {path}: {error.strerror}. {cure}") from error
    if len(data) > _MAX_BYTES:
        raise DevicelabError(f"{path} is above 1 MB, so it is not a {what}. {cure}")
    try:
        text = decode_text(data)
    except UnicodeError as error:
        raise DevicelabError(f"Cannot read {path}: {error}. Save it as UTF-8.") from error
    return _NO_BREAK_SPACES.sub(" ", re.sub(r"\r+\n?", "\n", text.rstrip("\x1a")))


def parse_toml(text: str, source: str, root: type[Root], newest_version: int) -> Root:
    """Check the text, and name all its problems in one error."""
    try:
        fields = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DevicelabError(
            f"{source} is not valid TOML: {error}. Text needs straight quotes, numbers need a "
            "decimal point and no unit, and a Windows path needs 'single quotes'."
        ) from error
    version = fields.get("format_version")
    if isinstance(version, int) and version > newest_version:
        raise DevicelabError(
            f"{source} has format version {version}, and this devicelab reads up to "
            f"{newest_version}. Upgrade devicelab; the file was left untouched."
        )
    try:
        return root.model_validate(fields, context=Path(source).parent)
    except ValidationError as error:
        raise refusal(text, source, problems_in(error, root)) from error


def refusal(text: str, source: str, problems: Sequence[Problem]) -> DevicelabError:
    return DevicelabError(problems_text(text, source, problems))
