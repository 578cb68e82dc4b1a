import ast
import re
from pathlib import Path

import click
import pytest

import devicelab
from devicelab.cli.main import devicelab as root
from devicelab.core.advice import command, option
from tests.commands import refusal

NOT_OURS = ("awake.py", "migrations.py")  # another program's flags, and what old labs recorded


def options_of(command):
    context = click.Context(command)
    found = {flag for each in command.params for flag in each.opts}
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= options_of(command.get_command(context, name))
    return found


def nodes_below_the_cli():
    for path in Path(devicelab.__file__).parent.rglob("*.py"):
        if path.parent.name != "cli" and path.name not in NOT_OURS:
            yield from ast.walk(ast.parse(path.read_text()))


def test_no_message_below_the_cli_spells_a_flag():
    nodes = list(nodes_below_the_cli())
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    assert [t for t in texts if isinstance(t, str) and re.search(r"(?<![\w(-])--[a-z]", t)] == []


def test_every_option_that_a_message_names_exists():
    named = set()
    for call in (node for node in nodes_below_the_cli() if isinstance(node, ast.Call)):
        name = getattr(call.func, "id", getattr(call.func, "attr", None))
        if name == "option" and isinstance(call.args[0], ast.Constant):
            named.add(call.args[0].value)
        elif name in ("advice", "command", "arguments", "doctor_advice"):
            named |= {each.arg for each in call.keywords if each.arg}
    assert len(named) > 40
    assert {option(name) for name in named} - options_of(root) == set()


def test_a_command_can_be_pasted():
    line = command(
        "rerun", Path("-my lab"), changed_ink=["O", "C"], changed_paper=False, paper=None
    )
    assert line == "devicelab rerun './-my lab' --changed-ink O --changed-ink C"


def test_the_library_is_told_of_its_keyword_and_the_command_of_its_flag(tmp_path):
    (path := tmp_path / "rgb.csv").write_text(
        "RGB_R,RGB_G,RGB_B,LAB_L,LAB_A,LAB_B\n9,50,99,50,0,0\n"
    )
    assert "--device-scale 255" in refusal("convert", path, "-o", tmp_path / "out.txt")
    with pytest.raises(devicelab.DevicelabError, match="device_scale=255"):
        devicelab.read_measurements(path)
