"""Every command and every line of Python that the manual shows is run, a page at a time.

A page starts in a folder with a finished simulated lab and the files that examples name. Two
things differ from the text: `init` makes a simulated lab, and a run with no plan gets `quick`.
"""

import re
import shlex
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
import tifffile
from PIL import Image

import devicelab as library
from devicelab.cli.main import devicelab as root
from tests.commands import devicelab, figures, served

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
pytestmark = pytest.mark.filterwarnings("ignore::devicelab.DevicelabWarning")
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(text, language):
    return [code for kind, code in _BLOCK.findall(text) if kind == language]


def shell_commands(text, program):
    lines = "".join(blocks(text, "sh")).replace("\\\n", " ").splitlines()
    commands = (shlex.split(part, comments=True) for line in lines for part in line.split("&&"))
    return [words[1:] for words in commands if words and Path(words[0]).name == program]


@pytest.fixture(scope="module")
def examples(finished_lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(finished_lab, folder / "lab")
    status = figures("status", finished_lab)
    shutil.copy(finished_lab / status["model"], folder / "printer.model")
    shutil.copy(finished_lab / status["export"], folder / "chart.txt")
    chart = library.read_measurements(folder / "chart.txt")
    some = chart[np.argsort(-chart.lab[:, 0])[20:100:10]]
    files = {
        "new-patches.txt": chart[::20],
        "ink-values.txt": library.Measurements(device=some.device, inks=some.inks),
        "colours.txt": library.Measurements(
            spectra=some.spectra, wavelengths_nm=some.wavelengths_nm
        ),
    }
    for name, patches in files.items():
        library.write_measurements(patches, folder / name)
    ramp = np.broadcast_to(np.arange(64, dtype=np.uint8), (48, 64))
    Image.fromarray(np.dstack([4 * ramp, 200 - 2 * ramp, 90 + ramp])).save(folder / "photo.jpg")
    tifffile.imwrite(
        folder / "page.tif", np.dstack([ramp] * 6), photometric="minisblack", planarconfig="contig"
    )
    (folder / "mine.toml").write_text(blocks(PAGES["docs/plans.md"], "toml")[0])
    return folder


def run_as_shown(words):
    if words[0] == "init":
        shutil.rmtree(words[1], ignore_errors=True)
        words.append("--simulate")
    if words[0] == "characterize" and not {"--plan", "--dry-run"} & set(words):
        words += ["--plan", "quick"]
    if words[:2] == ["sim", "serve"]:
        with served(*words[2:]) as addresses:
            assert addresses[1].startswith("socket://")
    else:
        devicelab(*words)  # which asserts the status 0


@pytest.mark.parametrize(
    "page",
    [
        page
        for page, text in PAGES.items()
        if shell_commands(text, "devicelab") or blocks(text, "python")
    ],
)
@pytest.mark.long
def test_the_examples_run(page, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "page"))
    for words in shell_commands(PAGES[page], "devicelab"):
        run_as_shown(words)
    exec(compile("".join(blocks(PAGES[page], "python")), page, "exec"), {})


def options_of(command):
    context = click.Context(command)
    found = {
        flag for each in command.get_params(context) for flag in each.opts + each.secondary_opts
    }
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            found |= options_of(command.get_command(context, name))
    return found


def test_the_manual_names_every_option_and_no_other():
    offered = {flag for flag in options_of(root) if flag.startswith("--")}
    prose = _BLOCK.sub("", "\n".join(text for page, text in PAGES.items() if "figures" not in page))
    named = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", " ".join(re.findall(r"`[^`]+`", prose))))
    assert named - offered == set()
    assert offered - set(re.findall(r"--[a-z][\w-]*", "\n".join(PAGES.values()))) == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_and_benchmarks_exist(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]
    for script, *arguments in shell_commands(PAGES[page], "python"):
        if not script.startswith("../shared"):
            source = (ROOT / script).read_text(encoding="utf-8")
            assert all(word in source for word in arguments if word.startswith("--"))
