"""The `monochrome` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import PATH, check_output, json_option, show, warn
from devicelab.cli.model_source import lab_paper_option, model_named
from devicelab.cli.separation_options import LIMIT_OPTIONS, separation_options
from devicelab.separation.names import TONES
from devicelab.separation.settings import SeparationSettings


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.option("-o", "--output", metavar="FILE.quad", required=True, type=PATH, help="The curves.")
@click.option(
    "--tone",
    metavar="TONE",
    help=f"Tone the greys with colour inks: {', '.join(TONES)}, or a* and b* such as 2,6.  "
    "[default: the grey inks' own]",
)
@click.option("--highlight-tone", metavar="TONE", help="Another tone for the highlights.")
@click.option("--shadow-tone", metavar="TONE", help="Another tone for the shadows.")
@click.option(
    "--channels",
    metavar="LIST",
    help="The printer's channels in QuadToneRIP's order, such as K,C,M,Y,LC,LM,LK,LLK.  "
    "[default: the model's inks]",
)
@separation_options((*LIMIT_OPTIONS, "black_start"))
@lab_paper_option
@json_option
def monochrome(
    model_path: Path,
    output: Path,
    tone: str | None,
    highlight_tone: str | None,
    shadow_tone: str | None,
    channels: str | None,
    settings: SeparationSettings,
    paper: str | None,
    as_json: bool,
) -> None:
    """Write black-and-white curves for the grey inks of MODEL, which may be a lab.

    They are linear in L* from paper to black, and lighter inks go first. QuadToneRIP reads the
    file, and so do `print` and `separate` with --quad.
    """
    from devicelab.separation.monochrome import grey_curves

    check_output(output, [model_path])
    model = model_named(model_path, paper)
    curves = grey_curves(model, settings, warn, highlight_tone or tone, shadow_tone or tone)
    curves.write(output, channels and [name.strip() for name in channels.split(",")])
    figures = {"output": str(output), **curves.figures}
    show(figures, _lines(figures), as_json=as_json)


def _lines(figures: Mapping[str, Any]) -> Iterator[str]:
    model = "the model of a simulated rig" if figures["simulated"] else "the model"
    yield (
        f"Wrote {figures['output']}: curves for {', '.join(figures['inks'])}, with at most "
        f"{figures['largest_total_ink']:.0f} % of ink."
    )
    yield (
        f"By {model}, L* runs from {figures['paper'][0]:.1f} to {figures['black'][0]:.1f}, within "
        f"{figures['linearity_error']:.2f} of a straight line."
    )
