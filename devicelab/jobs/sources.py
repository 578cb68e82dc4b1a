"""The pages that some image files make, and the head that prints each channel."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.printing import BLACK_HEADS, has_two_black_heads
from devicelab.formats.ink_bits import read_bare_bytes, split_bits
from devicelab.formats.ink_images import InkImage, ignored_text, inks_alone, joined
from devicelab.formats.ink_tiff import open_ink_tiff
from drivers.modes import Mode

Warn = Callable[[str], None]

_CMYK = ("C", "M", "Y", "K")
_FIRST_HEADS = ("K", "C", "M", "Y", "LC", "LM")  # what unnamed channels usually are


class UnfitOption(DevicelabError):
    """An option that is seen to be wrong only once the printer is known."""

    def __init__(self, spelled: str, cure: str) -> None:
        super().__init__(f"{spelled} does not fit the printer: {cure}")
        self.option, self.cure = spelled, cure


@dataclass(frozen=True, slots=True)
class Sources:
    paths: tuple[Path, ...]  # their channels follow one another
    heads: tuple[str, ...] | None = None  # for each channel; None for the printer's own order
    stack: str | None = None  # what several one-channel images in a file are: inks or pages
    are_dots: bool = False
    ink_bits: bool = False
    bare_columns: int | None = None  # the width, if the files have no header


@contextmanager
def open_pages(sources: Sources, mode: Mode, warn: Warn) -> Iterator[list[InkImage]]:
    with ExitStack() as stack:
        files = [_pages_of(path, sources, mode, stack, warn) for path in sources.paths]
        for path, pages in zip(sources.paths, files, strict=True):
            if len(pages) != len(files[0]):
                raise DevicelabError(
                    f"{sources.paths[0]} and {path} are inks of one job but have {len(files[0])} "
                    f"and {len(pages)} pages. Save them alike."
                )
        yield [joined(inks) for inks in zip(*files, strict=True)]


def head_places(
    image: InkImage,
    heads: Sequence[str] | None,
    mode: Mode,
    warn: Warn,
    *,
    are_dots: bool,
    black: str,
) -> list[int]:
    """Return, for each channel of the image, its index among the channels of the mode.

    On a printer with a head for each black, K goes to the photo or matte one, as `black` says.
    """
    own_k = BLACK_HEADS[black] if has_two_black_heads(mode.channels) else "K"
    if heads and len(set(heads).intersection(mode.channels)) < len(heads):
        raise UnfitOption(option("heads"), f"name some of {', '.join(mode.channels)}, each once.")
    if image.channels > len(mode.channels):
        raise DevicelabError(
            f"{image.name} has {image.channels} channels, and the printer has "
            f"{len(mode.channels)} heads. Give one channel for each ink."
        )
    heads = heads or _implied_heads(image, mode, own_k, warn, are_dots)
    if len(heads) != image.channels:
        raise DevicelabError(
            f"{image.name} has {image.channels} channels, and {option('heads')} names "
            f"{len(heads)}. Name a head for each."
        )
    return [mode.channels.index(head) for head in heads]


def _implied_heads(
    image: InkImage, mode: Mode, own_k: str, warn: Warn, are_dots: bool
) -> Sequence[str]:
    may_be_inks = are_dots or (image.colours == "RGB" and image.is_bare_array)
    if image.colours not in (None, "CMYK") and not may_be_inks:
        raise DevicelabError(
            f"{image.name} is marked as {image.colours}, not as inks. Separate it first; or, if "
            f"its channels are inks, name their heads with {option('heads')}."
        )
    if image.inks and not are_dots:
        return _named_heads(image, [own_k if ink == "K" else ink for ink in image.inks], mode, warn)
    is_plain_cmyk = image.colours == "CMYK" and image.channels == len(_CMYK)
    cmyk = (*_CMYK[:3], own_k)
    heads = (
        cmyk
        if is_plain_cmyk and set(cmyk) <= set(mode.channels)
        else mode.channels[: image.channels]
    )
    if image.colours:
        warn(
            f"{image.name} is marked as {image.colours}. Its {image.channels} channels go as they "
            f"are to the heads {', '.join(heads)}; {option('heads')} sets the order."
        )
    elif image.channels < len(mode.channels) and heads != _FIRST_HEADS[: len(heads)]:
        warn(
            f"{image.name} has fewer channels than the printer has heads, and they go to "
            f"{', '.join(heads)}; {option('heads')} sets the order."
        )
    return heads


def _named_heads(image: InkImage, inks: Sequence[str], mode: Mode, warn: Warn) -> Sequence[str]:
    if places := image.printing.heads:
        if max(places) >= len(mode.channels):
            raise lacking_head(image, max(places))
        return [mode.channels[place] for place in places]
    if image.printing.paper is not None:  # a lab keeps its inks in head order, whatever their names
        return mode.channels[: len(inks)]
    free = (head for head in mode.channels if head not in inks)
    heads = [ink if ink in mode.channels else next(free) for ink in inks]
    if heads != list(inks):
        warn(
            f"The inks {', '.join(inks)} of {image.name} go to the heads {', '.join(heads)}; "
            f"{option('heads')} sets the order."
        )
    return heads


def lacking_head(image: InkImage, head: int) -> DevicelabError:
    return DevicelabError(
        f"{image.name} records ink for head {head + 1}, which the printer lacks or which has "
        "another of its inks. Separate the picture again."
    )


def _pages_of(
    path: Path, sources: Sources, mode: Mode, stack: ExitStack, warn: Warn
) -> list[InkImage]:
    if sources.bare_columns is None:
        images = stack.enter_context(open_ink_tiff(path))
    else:
        images = [read_bare_bytes(path, sources.bare_columns)]
    if sources.ink_bits:
        return [split_bits(image, len(sources.heads or mode.channels)) for image in images]
    if not sources.are_dots and len(sources.heads or ()) != images[0].channels:
        if ignored := ignored_text(str(path), images[0].channels, images[0].extras):
            warn(f"{ignored} For inks, name the head of every channel with {option('heads')}.")
        images = [*map(inks_alone, images)]
    if sources.stack is None and len(images) > 1 and all(each.channels == 1 for each in images):
        meaning = "inks" if len(sources.paths) == 1 else "pages"
        if meaning == "inks" and len(images) > len(mode.channels):
            raise DevicelabError(
                f"{path} holds {len(images)} images of one channel, too many to be the inks of "
                "one page. Save the inks as the channels of one image; or add "
                f"{option('stack', 'pages')}."
            )
        warn(
            f"The {len(images)} images in {path} are taken as {meaning}; {option('stack')} chooses."
        )
        return [joined(images)] if meaning == "inks" else images
    return [joined(images)] if sources.stack == "inks" else images
