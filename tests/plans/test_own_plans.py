"""Users' plan files and patch lists, as far as a dry run shows them."""

import pytest

from devicelab.plans.own_file import ModelSection
from tests.commands import devicelab, edit_rig, figures, refusal

PLAN = """format_version = 1

[[targets]]
name = "ramps"
generator = "ramps"
levels_percent = [0, 25, 50, 100]

[[targets]]
name = "cube"
generator = "grid"
levels_percent = [0, 50, 100]
inks = ["c", "M", "Y"]
printable_only = true

[[models]]
model = "cellular"
options = { nodes = 3 }
"""


def chart(*rows, fields="CMYK_C CMYK_M CMYK_Y CMYK_K"):
    data = "\n".join(f"A{number} {row}" for number, row in enumerate(rows, 1))
    return (
        f"CGATS.17\nBEGIN_DATA_FORMAT\nSAMPLE_ID {fields}\nEND_DATA_FORMAT\n"
        f"BEGIN_DATA\n{data}\nEND_DATA\n"
    )


def refused(folder, name, text):
    (folder / name).write_text(text)
    message = refusal("characterize", folder / "lab", "--simulate", "--plan", folder / name)
    assert not (folder / "lab").exists()
    return message


def test_a_plan_file_gives_its_targets_and_says_what_is_left_out_and_added(tmp_path):
    (tmp_path / "mine.toml").write_text(PLAN)
    plan = ("--simulate", "--plan", tmp_path / "mine.toml")
    shown = figures("characterize", tmp_path / "lab", *plan, "--dry-run")
    assert shown["targets"] == {"ramps": 24, "cube": 26, "verification": 100, "repeatability": 21}
    assert "Left out of cube, as past the ink limits: 1." in shown["substitutions"][0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version = 1", "format_version = 2", "Upgrade devicelab"),
        ("printable_only = true", "", "The first is 27, with 0, 100, 100, 100, 0, 0"),
        ("printable_only", "printable", "line 13, targets.printable: there is no such setting"),
        ("[0, 50, 100]", "[0, 50, 101]", "targets.levels_percent"),
        ("levels_percent = [0, 50, 100]", "", "line 8, targets: grid needs levels_percent"),
        ("[0, 50, 100]", str(list(range(100))), "the limit is 200,000"),
        ('"cube"', '"ramps"', "two targets are named ramps"),
        ('"cube"', '"../cube"', "letters, digits and hyphens"),
        ('"Y"', '"V"', "has the ink 'V'"),
        ("[[models]]", "[models]", "[[double brackets]]"),
        ("nodes = 3", "knots = 3", "model cellular: The model cellular has no option 'knots'"),
        ("nodes = 3", "nodes = [0, 0.3, 1]", "percentages that rise from 0"),
        ("nodes = 3", "n = true", "n cannot be True"),
        ("nodes = 3", f"n = {10**400}", "n cannot be 1000"),
        ('"cube"', '"verification"', "needs the role verify"),
        ("[[models]]", '[[targets]]\nname = "a"\nfile = "\\u0000"\n[[models]]', "such a name"),
        ("options = { nodes = 3 }", 'targets = ["cube"]', "must vary every ink"),
        ('generator = "ramps"\nlevels_percent = [0, 25, 50, 100]', 'file = "gone.txt"', "gone.txt"),
        ('"ramps"\nlevels_percent = [0, 25, 50, 100]', '"tiles"', 'halftone = "juxtaposed"'),
        ("[[models]]", "[printing]\ntotal_limit_percent = 300\n[[models]]", "takes 250%"),
    ],
)
def test_a_wrong_plan_file_is_refused_with_its_place(tmp_path, old, new, words):
    assert old in PLAN
    assert words in refused(tmp_path, "mine.toml", PLAN.replace(old, new, 1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (chart("10 0 0 0", "100 100 100 0"), "The first is A2, with 0, 100, 100, 100, 0, 0"),
        (chart("1 2 3", fields="RGB_R RGB_G RGB_B"), "but the lab has K, C, M, Y, G, O"),
        (chart("9 9 9 9 best", fields="CMYK_C CMYK_M CMYK_Y CMYK_K ROLE"), "ROLE 'best'"),
    ],
)
def test_a_wrong_patch_list_is_refused_and_never_clipped(tmp_path, text, words):
    assert words in refused(tmp_path, "list.txt", text)


def test_a_plan_cannot_lift_an_owners_limit_on_one_ink(tmp_path):
    devicelab("init", tmp_path, "--simulate")
    edit_rig(tmp_path, 'ink_limit_percent = "auto"', "ink_limit_percent = 80")
    assert "ink_limit_percent" in refusal("characterize", tmp_path, "--plan", "babaei")


@pytest.mark.parametrize("options", [["--max-sheets", "3"], ["--accuracy", "nan"]])
def test_a_goal_needs_a_number(tmp_path, options):
    devicelab("characterize", tmp_path / "lab", "--simulate", *options, status=2)


def test_a_budget_that_the_plan_alone_passes_is_refused(tmp_path):
    goal = ("--accuracy", "0.5", "--max-sheets", "1")
    message = refusal("characterize", tmp_path / "lab", "--simulate", "--plan", "hua", *goal)
    assert "alone takes 2 sheets" in message


@pytest.mark.parametrize(
    ("nodes", "text"), [([0, 30, 100], "0,30,100"), ([[0, 100], [0, 7.5, 90]], "0,100/0,7.5,90")]
)
def test_a_list_of_nodes_holds_percentages(nodes, text):
    assert ModelSection(model="cellular", options={"nodes": nodes}).options == {"nodes": text}


@pytest.mark.parametrize(
    ("printing", "model", "words"),
    [
        ("total_limit_percent = 100", "barycentric", "side by side"),
        ('halftone = "juxtaposed"\ntotal_limit_percent = 150', "barycentric", "side by side"),
        ('halftone = "juxtaposed"\ntotal_limit_percent = 100', "two-by-two", "needs tiles"),
    ],
)
def test_a_juxtaposed_model_that_cannot_be_had_costs_no_ink(tmp_path, printing, model, words):
    plan = (
        f'format_version = 1\ntargets = [{{ name = "a", generator = "barycentres" }}]\n'
        f'models = [{{ model = "{model}" }}]\n[printing]\n{printing}\n'
    )
    assert words in refused(tmp_path, "mine.toml", plan)
