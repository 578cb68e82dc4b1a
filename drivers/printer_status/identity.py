"""The IEEE 1284 device id, in which a printer names itself."""

from dataclasses import dataclass

from drivers.escp2.printers import Printer


@dataclass(frozen=True, slots=True)
class Identity:
    model: str
    languages: tuple[str, ...]  # such as ESCPL2; empty if it lists none

    @property
    def has_packet_mode(self) -> bool:
        return "D4" in self.languages

    def is_a(self, printer: Printer) -> bool:
        models = {model.casefold() for model in printer.usb_models}
        return self.model.casefold().removeprefix("epson ") in models


def may_have_packet_mode(identity: Identity | None) -> bool:
    return identity is None or not identity.languages or identity.has_packet_mode


def fields_in(text: str) -> dict[str, str]:
    """Parse `KEY:value;` fields.

    What a terminal would act on is dropped, as they go into messages.
    """
    fields: dict[str, str] = {}
    for field in "".join(filter(str.isprintable, text)).split(";"):
        key, colon, value = field.partition(":")
        if colon:
            fields.setdefault(key.strip().upper(), value.strip())
    return fields


def identity_in(device_id: str) -> Identity | None:
    """Parse a device id, or return None if it names no model."""
    fields = fields_in(device_id)
    if not (model := fields.get("MDL") or fields.get("MODEL")):
        return None
    languages = (fields.get("CMD") or fields.get("COMMAND SET", "")).split(",")
    return Identity(model, tuple(filter(None, map(str.strip, languages))))


def device_id_text(reply: bytes) -> str:
    """The text in a reply to GET_DEVICE_ID. Its length is skipped: some printers get it wrong."""
    return reply[2:].partition(b"\0")[0].decode("latin-1")
