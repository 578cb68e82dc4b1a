"""What `separate` and `print` share about pictures: their options, and their figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from devicelab.cli.common import PATH, show, warn
from devicelab.cli.image_outputs import TIFF_SUFFIXES, VIEW_SUFFIXES, check_image_output
from devicelab.cli.separation_options import SOURCE_GAMUT, Command
from devicelab.separation.images.choices import Rendering, Views
from devicelab.separation.names import INTENTS

if TYPE_CHECKING:
    from devicelab.formats.pictures.picture import Hints
    from devicelab.separation.separator import Separator


_BAND_AXES = ("first", "middle", "last")
_OPTIONS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "intent": (
        ("--intent",),
        {
            "type": click.Choice(INTENTS),
            "help": "How an image's colours are fitted to the printer.  [default: perceptual; "
            "absolute for spectra and Lab]",
        },
    ),
    "compensates": (
        ("--black-point-compensation", "--bpc"),
        {"is_flag": True, "help": "With the relative intent, move black to the printer's black."},
    ),
    "profile": (
        ("--image-profile",),
        {
            "metavar": "PROFILE",
            "help": "In place of the image's own: an ICC file, srgb, adobe-rgb, display-p3, "
            "prophoto, linear-srgb or none.",
        },
    ),
    "source_gamut": (("--source-gamut",), SOURCE_GAMUT),
    "quad": (
        ("--quad",),
        {"type": PATH, "help": "Black and white, through the curves of this .quad file."},
    ),
    "wavelengths": (
        ("--wavelengths",),
        {"metavar": "NM", "help": "Of a spectral image: 400:700:10, a list, or a file."},
    ),
    "white_value": (
        ("--white-value",),
        {
            "metavar": "NUMBER",
            "type": click.FloatRange(1e-9, 1e12),
            "help": "What a perfect white is stored as, such as 100 or 4095.",
        },
    ),
    "band_axis": (
        ("--band-axis",),
        {"type": click.Choice(_BAND_AXES), "help": "Which axis of a cube holds its bands."},
    ),
    "illuminant": (
        ("--proof-illuminant",),
        {
            "metavar": "LIGHT",
            "help": "The light to show the print in: a name or a file.  [default: D50]",
        },
    ),
    "proof": (
        ("--proof",),
        {"type": PATH, "help": "Also write how the image will look in print: .png or .tif."},
    ),
    "error_map": (
        ("--error-map",),
        {"type": PATH, "help": "Also write each pixel's colour difference: .png or .tif."},
    ),
}
PRINT_FIELDS = tuple(field for field in _OPTIONS if field not in ("proof", "error_map"))


@dataclass(frozen=True, slots=True)
class PictureOptions:
    given: Mapping[str, Any]

    @property
    def flags(self) -> list[str]:
        return [_OPTIONS[field][0][0] for field in self.given]

    @property
    def inputs(self) -> list[Path]:
        """Of the options that may name a file to read."""
        fields = self.given.keys() & {
            "profile",
            "quad",
            "source_gamut",
            "wavelengths",
            "illuminant",
        }
        return [Path(self.given[field]) for field in fields]

    @property
    def hints(self) -> "Hints":
        from devicelab.formats.pictures.picture import Hints

        axis = self.given.get("band_axis")
        return Hints(
            self.given.get("wavelengths"),
            self.given.get("white_value"),
            axis and _BAND_AXES.index(axis),
        )

    @property
    def rendering(self) -> Rendering:
        intent, compensates = self.given.get("intent"), "compensates" in self.given
        if compensates and intent == "absolute":
            raise click.UsageError("The absolute intent has no black-point compensation.")
        return Rendering(
            intent, compensates, *map(self.given.get, ("profile", "source_gamut", "quad"))
        )

    @property
    def views(self) -> Views:
        given = self.given
        return Views(given.get("proof"), given.get("illuminant", "D50"), given.get("error_map"))


def picture_options(fields: tuple[str, ...] = tuple(_OPTIONS)) -> Callable[[Command], Command]:
    """Add these options. The command gets them as `picture`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_picture(**arguments: Any) -> Any:
            values = {field: arguments.pop(f"picture_{field}") for field in fields}
            given = {field: value for field, value in values.items() if value}
            return command(picture=PictureOptions(given), **arguments)

        for field in reversed(fields):
            flags, details = _OPTIONS[field]
            click.option(*flags, f"picture_{field}", **details)(with_picture)
        return with_picture

    return decorate


def refuse_picture_options(picture: PictureOptions) -> None:
    if picture.flags:
        raise click.UsageError(f"{picture.flags[0]} is for images, and this is a list of colours.")


class Notes(list[str]):
    """Warnings, shown as they come and kept for the JSON."""

    def __call__(self, text: str) -> None:
        self.append(text)
        warn(text)


def run_separate_picture(
    separator: "Separator", path: Path, output: Path, picture: PictureOptions, *, as_json: bool
) -> None:
    from devicelab.cli.terminal import TerminalWatcher
    from devicelab.formats.pictures.opening import open_picture
    from devicelab.separation.images.separated import SeparatedPicture

    rendering, views, notes = picture.rendering, picture.views, Notes()
    if "illuminant" in picture.given and not views.proof:
        raise click.UsageError("--proof-illuminant is for --proof.")
    written = [each for each in (output, views.proof, views.error_map) if each]
    if len({each.resolve() for each in written}) < len(written):
        raise click.UsageError("Give the inks, the proof and the error map a file each.")
    for each in written:
        suffixes = TIFF_SUFFIXES if each is output else VIEW_SUFFIXES
        check_image_output(each, suffixes, [path, *picture.inputs])
    with open_picture(path, picture.hints, notes) as opened:
        separated = SeparatedPicture(opened, separator, rendering, notes)
        with TerminalWatcher().bar(f"Separating {path}", opened.rows) as show_rows:
            separated.write(output, views, show_rows)
    model, found = separator.model, separated.figures()
    figures = {
        "output": str(output),
        "proof": views.proof and str(views.proof),
        "error_map": views.error_map and str(views.error_map),
        "inks": list(model.space.labels),
        "simulated": model.simulated,
        **found,
        "warnings": notes,
    }
    line = f"Wrote {output}: {found['columns']} x {found['rows']} pixels in {model.space}."
    show(figures, [line, *error_lines(found, simulated=model.simulated)], as_json=as_json)


def error_lines(figures: Mapping[str, Any], *, simulated: bool) -> list[str]:
    how = f", {figures['intent']} intent" if figures["intent"] else ""
    model = "the model of a simulated rig" if simulated else "the model"
    lines = [
        f"From picture to print, by {model} ({figures['metric']}{how}):",
        f"  mean {figures['mean']:.2f}, 95th percentile {figures['p95']:.2f}, largest "
        f"{figures['max']:.2f}",
    ]
    if figures["intent"] in ("absolute", "relative"):
        lines.append(f"  in gamut: {figures['in_gamut_share']:.1%} of the pixels")
    if figures["spectral_rms"] is not None:
        lines.append(f"  spectral RMS: mean {figures['spectral_rms']:.2%}")
    return lines
