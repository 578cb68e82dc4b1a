"""Every command and every line of Python that the manual shows is run, a page at a time.

A page starts in a folder with a finished simulated lab and the files that examples name. Two
things differ from the text: `init` makes a simulated lab, and a run with no plan gets `quick`.
A command must end with status 0, unless a comment after it says "ends with status N".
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
    for path in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
pytestmark = pytest.mark.filterwarnings("ignore::devicelab.DevicelabWarning")
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_SOURCE_PATH = re.compile(r"`(?:python )?((?:devicelab|drivers|tests|benchmarks)/[\w./]*)")


def blocks(text, language):
    return [code for kind, code in _BLOCK.findall(text) if kind == language]


def shell_commands(text, program):
    """The arguments of each, and its exit status."""
    lines = "".join(blocks(text, "sh")).replace("\\\n", " ").splitlines()
    return [
        (words[1:], int(said[1]) if (said := re.search(r"# ends with status (\d)", part)) else 0)
        for line in lines
        for part in line.split("&&")
        if (words := shlex.split(part, comments=True)) and Path(words[0]).name == program
    ]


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


def run_as_shown(words, status):
    if words[0] == "init":
        shutil.rmtree(words[1], ignore_errors=True)
        words.append("--simulate")
    if words[0] == "characterize" and not {"--plan", "--dry-run"} & set(words):
        words += ["--plan", "quick"]
    if words[:2] == ["sim", "serve"]:
        with served(*words[2:]) as addresses:
            assert addresses[1].startswith("socket://")
    else:
        devicelab(*words, status=status)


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
    for words, status in shell_commands(PAGES[page], "devicelab"):
        run_as_shown(words, status)
    exec(compile("".join(blocks(PAGES[page], "python")), page, "exec"), {})


def options_by_command(command=root, name=""):
    context = click.Context(command)
    found = {name: [each for each in command.get_params(context) if isinstance(each, click.Option)]}
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            below = command.get_command(context, word)
            found |= options_by_command(below, f"{name} {word}".strip())
    return found


def flags_of(options):
    return {flag for each in options for flag in each.opts + each.secondary_opts}


@pytest.mark.parametrize("page", [page for page in PAGES if "figures" not in page])
def test_every_option_that_the_manual_names_exists(page):
    """One that follows the name of a command must be that command's."""
    commands = options_by_command()
    of_any = flags_of(each for options in commands.values() for each in options)
    quoted = re.findall(r"`([^`]+)`", _BLOCK.sub("", PAGES[page]))
    shown = [" ".join(words) for words, _ in shell_commands(PAGES[page], "devicelab")]
    for text in quoted + shown:
        words = text.removeprefix("devicelab ").split()
        options = commands.get(" ".join(words[:2])) or commands.get(words[0])
        named = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))
        assert named <= (flags_of(options) if options else of_any), text


def test_the_manual_names_every_command():
    manual = "\n".join(PAGES.values())
    for name in options_by_command():
        assert re.search(rf"(`|devicelab ){name}\b", manual), name


def test_every_option_has_a_help_text():
    """The help is the only place that documents an option. A default alone explains nothing."""
    unexplained = {
        f"{name} {each.opts[-1]}"
        for name, options in options_by_command().items()
        for each in options
        if not re.sub(r"\[default:.*\]", "", each.help or "").strip()
    }
    assert unexplained == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_files_and_benchmarks_exist(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]
    for (script, *arguments), _ in shell_commands(PAGES[page], "python"):
        if not script.startswith("../shared"):
            source = (ROOT / script).read_text(encoding="utf-8")
            assert all(word in source for word in arguments if word.startswith("--"))
    for path in _SOURCE_PATH.findall(PAGES[page]):
        assert (ROOT / path).exists(), path
