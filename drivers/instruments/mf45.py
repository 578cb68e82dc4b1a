"""The Datacolor Microflash 45, moved by hand. This driver is UNVERIFIED.

The MF45's own protocol is not public. The driver speaks the one that Datacolor documents for
sibling instruments, and has never met an MF45, which may well speak another.
"""

from collections.abc import Callable

from drivers.clock import Clock
from drivers.instruments import datacolor as dialect
from drivers.instruments.abilities import Filter, Identity, Spectrum, Trouble
from drivers.instruments.checks import check_range
from drivers.instruments.errors import InstrumentError, InstrumentNeedsAttention, Misread
from drivers.instruments.mf45_link import CommandRefused, MF45Link
from drivers.instruments.ports import Port
from drivers.instruments.wire import Wire

RANGE_NM = (380.0, 780.0)  # from the data sheet; a value outside it cannot have been measured
UNKNOWN = "unknown"
_TILE_READINGS = 4  # noise can make neighbouring bands equal once, but not each time
_UNVERIFIED = (
    "The MF45 driver is unverified: it speaks the protocol of other Datacolor instruments and "
    "has never met an MF45. Compare a few readings with the instrument's display."
)


class MF45:
    """An unverified driver for the MF45.

    The caller owns the port, and calibrates after `connect` and a Misread.
    """

    calibration_steps: tuple[str, ...] = tuple(dialect.CALIBRATIONS)
    has_button = False  # what the SEND key sends is not known

    def __init__(
        self,
        port: Port,
        clock: Clock,
        *,
        log: Callable[[str], None] | None = None,
        on_trouble: Callable[[Trouble], None] | None = None,
    ) -> None:
        self._on_trouble = on_trouble
        self._link = MF45Link(Wire(port, clock, log), self._tell)
        self._steps_done = 0
        self._setup: dialect.Setup | None = None  # that of the calibration, while one holds
        self._bands: list[int] = []

    def connect(self) -> Identity:
        self._steps_done, self._setup, self._bands = 0, None, []
        self._tell("unverified", _UNVERIFIED)
        self._link.find()
        try:
            reply = self._link.ask(dialect.MEASURE)  # only a command's reply tells what it is
        except CommandRefused:  # it may want a calibration first
            reply = None
        self._link.was_switched_on = False
        if reply and reply.model != dialect.OWN_MODEL:
            self._tell("quirk", f"The instrument calls itself {reply.model}.")
        return Identity("MF45", UNKNOWN, reply.firmware if reply else UNKNOWN, UNKNOWN)

    def white_tile(self, fitted: Filter) -> None:
        """Return None, since the protocol has no request for the tile's data."""

    def restore_white_tile(self) -> None:
        raise InstrumentError("An MF45's tile data cannot be reached over its serial line.")

    def calibrate_on(self, step: str) -> Filter:
        steps = self.calibration_steps
        if step not in steps:
            raise ValueError(f"An MF45 is calibrated on {' and '.join(steps)}, not on {step!r}.")
        index = steps.index(step)
        if index > self._steps_done:
            raise _out_of_order(steps[self._steps_done])
        self._steps_done, self._setup = index, None
        reply = self._calibrate(step)
        if self._notice_restart() and index:
            raise _out_of_order(steps[0])
        self._steps_done = index + 1
        if self._steps_done == len(steps):
            self._bands = self._bands or self._measured_bands()
            self._setup = reply.setup
        return reply.setup.filter

    def button_reading(self) -> Spectrum | None:
        return None

    def read_spot(self) -> Spectrum:
        setup = self._setup
        if setup is None:
            raise Misread("The instrument must be calibrated before it can measure.")
        reply = self._link.ask(dialect.MEASURE)
        try:
            return self._accepted(reply, setup)
        except Misread:
            self._setup = None  # the calibration is in doubt, so no reading may rest on it
            raise

    def _accepted(self, reply: dialect.Reply, setup: dialect.Setup) -> Spectrum:
        if self._notice_restart():
            raise Misread("The instrument has been switched off and on since its calibration.")
        if failure := _failure(reply, "measure", needs_white=True):
            raise Misread(f"The reading failed: {failure}.")
        if reply.setup != setup:
            raise Misread("Since the calibration, the filter, aperture or specular port changed.")
        spectrum = Spectrum(
            tuple(dialect.WAVELENGTHS_NM[band] for band in self._bands),
            tuple(reply.reflectance[band] for band in self._bands),
        )
        check_range(spectrum)
        return spectrum

    def _calibrate(self, step: str) -> dialect.Reply:
        command, is_last = dialect.CALIBRATIONS[step], step == self.calibration_steps[-1]
        for is_retry in (False, True):
            reply = self._link.ask(command)
            failure = _failure(reply, command.purpose, needs_white=is_last)
            if failure is None:
                return reply
            if not is_retry:
                self._tell("calibration", f"Calibrating again, because {failure}.")
        raise InstrumentNeedsAttention(
            f"The instrument could not {command.purpose}: {failure}. Clean the {step}, seat the "
            "instrument flat on it, and check that its battery is charged."
        )

    def _measured_bands(self) -> list[int]:
        """Return the bands that the instrument really measures, from the tile that it sits on.

        They are settled once, so that all readings have the same bands.
        """
        low_nm, high_nm = RANGE_NM
        possible = {i for i, nm in enumerate(dialect.WAVELENGTHS_NM) if low_nm <= nm <= high_nm}
        seen: set[int] = set()
        failures = 0
        for _ in range(_TILE_READINGS):
            reply = self._link.ask(dialect.MEASURE)
            if _failure(reply, "measure", needs_white=True):
                failures += 1
                continue
            seen |= possible.intersection(dialect.unpadded_bands(reply.reflectance))
            if seen == possible:
                break
        if failures == _TILE_READINGS:
            raise InstrumentNeedsAttention(
                "After calibrating, the instrument cannot measure its white tile. Clean the tile, "
                "seat the instrument flat on it, and check that its battery is charged."
            )
        if not seen:
            self._tell("quirk", "The tile reads the same in all bands, so padding cannot be told.")
            seen = possible
        return list(range(min(seen), max(seen) + 1))

    def _notice_restart(self) -> bool:
        restarted, self._link.was_switched_on = self._link.was_switched_on, False
        if restarted:
            self._steps_done, self._setup = 0, None
            self._tell("power-cycle", "The instrument has been switched off and on.")
        return restarted

    def _tell(self, kind: str, text: str) -> None:
        if self._on_trouble is not None:
            self._on_trouble(Trouble(kind, text))


def _failure(reply: dialect.Reply, doing: str, *, needs_white: bool) -> str | None:
    """Return the fault that a calibration may cure, if any. A graver fault is raised."""
    for fault in reply.faults:
        what = f"The instrument could not {doing}: {fault}."
        match fault.remedy:
            case dialect.Remedy.SERVICE:
                raise InstrumentError(f"{what} It needs repair.", ord(fault.letter))
            case dialect.Remedy.OPERATOR:
                cure = "Check that nothing blocks it, and switch it off and on again."
                raise InstrumentNeedsAttention(f"{what} {cure}", ord(fault.letter))
            case dialect.Remedy.RECALIBRATE:
                return str(fault)
    if needs_white and not reply.calibrated:
        return "the instrument has no white calibration for reflection"
    return None


def _out_of_order(step: str) -> InstrumentNeedsAttention:
    return InstrumentNeedsAttention(f"The instrument must first be calibrated on the {step}.")
