"""Making sure that a head is one whose readings we understand."""

from drivers.instruments.errors import InstrumentError
from drivers.instruments.gretag import head
from drivers.instruments.gretag.link import Link


def identify_head(link: Link) -> head.Nameplate:
    nameplate = link.ask_twice(head.NAMEPLATE)
    wavelengths_nm = link.ask_twice(head.WAVELENGTHS)
    if wavelengths_nm != head.WAVELENGTHS_NM:
        raise InstrumentError(
            f"The head {nameplate.name!r} has {len(wavelengths_nm)} bands that are not the 36 "
            "from 380 to 730 nm of a Spectrolino. Use a Spectrolino."
        )
    return nameplate
