"""How a typed event or fact is stored: as the name of its kind, and its fields as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Self, dataclass_transform


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Entry:
    """The base of events and facts, which makes each subclass a frozen dataclass.

    A field that old journals lack needs a default.
    """

    kind: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]  # the fields that the journal fills in when it is read
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        # Generating those two methods for each kind would add a twentieth to `status`.
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        if kind:
            cls.kind = kind

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"

    @property
    def detail(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name not in self.columns}

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})
