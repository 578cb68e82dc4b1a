"""The table's cross-hair: showing a point with it, and letting a person aim it."""

from drivers.instruments.errors import InstrumentNeedsAttention, OutOfReach
from drivers.instruments.gretag import codes, table
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.gretag.link import Link, NoUsableAnswer
from drivers.instruments.gretag.table_reader import MOST_SLACK_STEPS

_TRIES = 3  # a damaged digit can make a command another, so each one's effect is checked


def show(link: Link, point: table.Point) -> None:
    _go_online(link)
    stops: list[table.Point] = []
    for _ in range(_TRIES):
        _move(link, point)
        try:
            stop = link.ask_twice(table.SIGHT_POSITION).point
        except (Refusal, NoUsableAnswer):
            link.tell("quirk", f"The table does not confirm that the sight is at {point}.")
            return
        if stop == point or (stop in stops and stop.steps_from(point) <= MOST_SLACK_STEPS):
            if set(stops) - {stop}:
                link.tell("damaged-digit", f"Sent to {point}, the sight first went elsewhere.")
            return
        stops.append(stop)
    raise OutOfReach(f"Sent to {point}, the sight stops at {stop}. Check that its way is clear.")


def hand_over(link: Link) -> table.Status:
    """Go offline, where the arrow keys work."""
    for _ in range(_TRIES):
        link.ask(table.OFFLINE)
        status = link.ask_twice(table.STATUS)
        if not status.online:
            return status
    raise InstrumentNeedsAttention(
        "The table stays online, so its arrow keys are dead. Switch it off and on again."
    )


def take_back(link: Link) -> table.Point:
    """Go online, and return the point at which the person left the sight."""
    try:
        position = link.ask_twice(table.SIGHT_POSITION)
    except (Refusal, NoUsableAnswer):  # a unit may tell it only online
        link.ask(table.ONLINE)
        position = link.ask_twice(table.SIGHT_POSITION)
    _go_online(link)
    return position.point


def _go_online(link: Link) -> None:
    link.ask(table.ONLINE)
    try:
        link.ask(table.HEAD_UP)  # the panel has a key that lowers it
    except Refusal as refusal:
        if refusal.code.action is not codes.Action.OFFLINE:
            raise
        link.ask(table.ONLINE)
        link.ask(table.HEAD_UP)
        link.tell("damaged-digit", "The table went online only when asked again.")


def _move(link: Link, point: table.Point) -> None:
    try:
        link.ask(table.move(table.Part.SIGHT, point))
    except Refusal as refusal:
        if refusal.code != codes.OUT_OF_RANGE:
            raise
        raise OutOfReach(
            f"The sight cannot reach {point}. Lay the sheet nearer the table's centre.",
            refusal.code.number,
        ) from None
