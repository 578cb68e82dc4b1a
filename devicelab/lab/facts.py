"""What happens outside any run, or holds beyond one: a new bottle, a purge, a set of curves."""

from collections.abc import Sequence

from devicelab.lab.entries import Entry

Cause = int | str  # of a drift: a head, "paper" or "instrument"
DRIVERS_INKS = "RGB"  # the name of all the inks behind a driver


class Fact(Entry):
    columns = ("number", "at", "after_run")

    number: int = 0
    at: float = 0.0
    after_run: int = 0  # the number of the lab's last run at the time


class InkChanged(Fact, kind="ink-changed"):
    head: int
    ink: str
    fill: int
    note: str | None = None

    @property
    def title(self) -> str:
        what = "the driver's inks" if self.ink == DRIVERS_INKS else f"the ink {self.ink}"
        return f"fill {self.fill} of {what}"

    def __str__(self) -> str:
        return ": ".join(filter(None, (f"F{self.title[1:]}", self.note)))


class PaperChanged(Fact, kind="paper-changed"):
    paper: str
    batch: int
    note: str | None = None

    @property
    def title(self) -> str:
        return f"batch {self.batch} of the paper {self.paper!r}"

    def __str__(self) -> str:
        return ": ".join(
            filter(None, (f"Batch {self.batch} of the paper {self.paper!r}", self.note))
        )


class ChangeWithdrawn(Fact, kind="change-withdrawn"):
    fact: int  # the number of the declaration
    change: str  # and its title

    def __str__(self) -> str:
        return f"The declaration of {self.change} was withdrawn."


class Purged(Fact, kind="purged"):
    head: int
    ink: str
    paper: str

    def __str__(self) -> str:
        return f"One page of the ink {self.ink} was purged."


class BlackLoaded(Fact, kind="black-loaded"):
    black: str  # photo or matte

    def __str__(self) -> str:
        return f"The black head holds {self.black} black."


class PicturePrinted(Fact, kind="picture-printed"):
    image: str
    paper: str
    model: str | None
    width_mm: float
    height_mm: float

    def __str__(self) -> str:
        return f"The picture {self.image} was printed on the paper {self.paper!r}."


class VersionRestored(Fact, kind="version-restored"):
    paper: str
    version: int
    newest: int  # the lab's last version at the time

    def __str__(self) -> str:
        return f"Version {self.version} was restored for the paper {self.paper!r}."


class CurvesMade(Fact, kind="linearized"):
    version: int
    run: int
    tables: Sequence[Sequence[float]]

    def __str__(self) -> str:
        return f"Run {self.run} made curves that bring the printer back to version {self.version}."


class CurvesOff(Fact, kind="curves-off"):
    paper: str

    def __str__(self) -> str:
        return f"The curves of the paper {self.paper!r} were taken out of force."


class DriftSeen(Fact, kind="drift-seen"):
    """What the latest run's sheet showed, when it was held against a model version."""

    version: int
    found: Sequence[tuple[Cause, str]]  # each with its text
    corrected: Sequence[Cause] = ()  # by the curves of that run
    steady: Sequence[Cause] = ()

    def __str__(self) -> str:
        texts = " ".join(dict.fromkeys(text for _, text in self.found)) or "Nothing had moved."
        return f"Its sheet was held against version {self.version}. {texts}"


class Provisional(Fact, kind="provisional"):
    """These heads may still have held some old ink when the latest run was printed."""

    heads: Sequence[int]

    def __str__(self) -> str:
        return "Its model was provisional, as a new ink may not have wholly arrived."


Declaration = InkChanged | PaperChanged
FACTS = {each.kind: each for each in Fact.__subclasses__()}
