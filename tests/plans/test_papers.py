"""The papers' plans with nothing printed: their patches, and their tables on a known printer."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.lab.records import Role, Run
from devicelab.plans.catalogue import PLANS
from devicelab.plans.plan import legal_inks
from devicelab.plans.study import Study
from devicelab.rig.rig_file import check_first_rig, first_rig_text
from devicelab.workflows.characterize.proposing import PlanOptions, proposal_for
from devicelab.workflows.characterize.stages import forecast

NM = np.arange(400.0, 701, 20)
TRUE_N = 3.0


def drafted(plan, inks="K,C,M,Y,G,O", total=600):
    text = first_rig_text(
        printer="photo-1200",
        instrument="spectroscan",
        inks=inks.split(","),
        total_limit_percent=total,
    )
    rig = check_first_rig(text, Path())
    proposal = proposal_for(rig, "default", PlanOptions(plan))
    run, first = (
        Run(1, proposal.request, proposal.settings),
        proposal.first_stage(np.random.default_rng(0)),
    )
    return run, first, forecast(run, [first.findings])


def counts(*choices):
    return Counter(patch.target for choice in choices for patch in choice.patches)


def inks_of(choice, target):
    return np.array([patch.device for patch in choice.patches if patch.target == target])


def measured(settings, patches, blots_above):
    """An exact Yule-Nielsen printer whose dots gain as a square root."""
    device = np.array([patch.device for patch in patches])
    centres_nm = np.linspace(440, 650, device.shape[1])[:, None]
    solids = 0.9 - 0.8 * np.exp(-(((NM - centres_nm) / 70) ** 2))
    areas = (2 * device - device**2)[..., None]
    spectra = 0.9 * np.prod(1 - areas + areas * solids ** (1 / TRUE_N), axis=1) ** TRUE_N
    for spectrum, patch in zip(spectra, patches, strict=True):
        if patch.window_mm:
            spectrum += (0.9 - spectrum) * (0.1 if sum(patch.device) > blots_above else 0.3)
    columns = {
        "TARGET": tuple(patch.target for patch in patches),
        "ROLE": tuple(patch.role.value for patch in patches),
        "FLAG": ("ok",) * len(patches),
        "TILE": tuple(patch.tile or "-" for patch in patches),
    }
    ids = tuple(map(str, range(len(patches))))
    return Measurements("a formula", ids, settings.space, device, NM, spectra, columns=columns)


def carried_out(name, inks, total=600, blots_above=6):
    """The findings, the last stage, and each table's rows by their keys."""
    run, choice, _ = drafted(name, inks, total)
    plan, patches = PLANS[name], choice.patches
    study = Study(run.settings, measured(run.settings, patches, blots_above), {})
    for later in plan.later_stages:
        choice = later.choose(run.settings, later.find(study), np.random.default_rng(1))
        everything = measured(run.settings, patches + choice.patches, blots_above)
        study = Study(run.settings, everything, choice.findings)
    tables = [make() for make in plan.tables(study)]
    assert not [note for table in tables for note in table["notes"]]
    rows = {t["key"]: {row.get("key") or row["inks"]: row for row in t["rows"]} for t in tables}
    return study.findings, choice, rows


def test_taplin_has_the_thesis_targets():
    _, first, [second] = drafted("taplin")
    assert counts(first) == {"primaries": 64, "ramps": 6 * 8, "random": 384}
    assert counts(second) == {
        "two-ink-grids": 15 * 81,
        "cell-primaries": 729,
        "factorial": 15_625,
        "midpoints": 4096,
    }
    assert inks_of(first, "primaries").sum(axis=1).max() == 6
    assert not set(inks_of(second, "midpoints").flat) & set(inks_of(second, "factorial").flat)


def test_chen_has_the_papers_targets_and_only_probes_pass_the_limit():
    run, first, [second] = drafted("chen", total=250)
    assert counts(first)["ramps"] == 6 * 256
    assert [counts(second)[name] for name in ("regression", "test", "cell-test")] == [
        1624,
        600,
        200,
    ]
    overprints = np.unique(inks_of(first, "overprint-ramps") > 0, axis=0)
    assert Counter(overprints.sum(axis=1).tolist()) == {2: 15, 3: 20, 4: 15, 5: 6, 6: 1}
    legal, patches = legal_inks(run.settings), first.patches + second.patches
    within = legal.allows(np.array([patch.device for patch in patches]))
    assert {patch.role for patch, ok in zip(patches, within, strict=True) if not ok} == {Role.PROBE}


def test_babaei_has_a_patch_for_each_set_of_colorants_and_each_tile():
    run, first, _ = drafted("babaei", total=250)
    # The paper's 255, 1072 and 247 are 2^N - 1, (N^4 + 3 N^2) / 4 and 2^N - 1 - N, with N = 8.
    assert counts(first) == {"barycentres": 127, "tiles": 637, "test": 120, "n-search": 120}
    test = inks_of(first, "test")
    assert len(np.unique(np.column_stack([test, 1 - test.sum(axis=1)]) > 1e-9, axis=0)) == 120
    assert (run.settings.recipe.halftone, run.settings.recipe.full_scale) == ("juxtaposed", 1)
    assert any("seven inks" in note for note in first.notes)


def test_hua_prints_cyan_magenta_and_yellow_wherever_they_are():
    _, first, _ = drafted("hua", "C,M,Y")
    assert counts(first) == {"ramps": 3 * 33, "vertices": 64, "n-search": 27 * 8, "test": 1134}
    _, first, _ = drafted("hua")
    assert inks_of(first, "test").any(axis=0).tolist() == [False, True, True, True, False, False]
    assert inks_of(first, "basics").any(axis=0).all() and counts(first)["verification"] == 100


def test_agar_has_the_papers_training_set():
    _, first, _ = drafted("agar", "K,C,M,Y,LC,LM")
    assert counts(first) == {"primaries": 64, "ramps": 420, "mixtures": 150, "verification": 200}
    assert not any("inks were" in note for note in first.notes)
    assert any("inks were K, C, M, Y, LC, LM" in note for note in drafted("agar")[1].notes)


@pytest.mark.parametrize("plan", ["taplin", "hua", "agar"])
def test_solids_are_thinned_for_a_paper_that_cannot_take_them_all(plan):
    run, first, _ = drafted(plan, total=250)
    most = max(sum(patch.device) for patch in first.patches) * run.settings.recipe.full_scale
    assert most == pytest.approx(2.5 * 0.5, abs=0.005) and most <= 2.5 * 0.5
    assert "of its usual ink" in first.notes[0]


@pytest.mark.parametrize(
    ("plan", "inks", "total", "cure"),
    [
        ("taplin", "K,C,M,Y,G,O", 150, "more absorbent"),
        ("babaei", "K,C", 150, "raise its total_limit_percent"),
        ("hua", "K,C", 250, "at least 3 inks"),
        ("chen", "K", 250, "at least 2 inks"),
    ],
)
def test_a_rig_that_cannot_repeat_a_paper_is_refused(plan, inks, total, cure):
    with pytest.raises(DevicelabError, match=cure):
        drafted(plan, inks, total)


def test_taplins_routine_recovers_a_yule_nielsen_printer():
    findings, _, tables = carried_out("taplin", "C,M")
    assert findings["n"] == TRUE_N
    assert len(tables["two-ink-grids"]) == 10
    assert (
        tables["midpoints"]["ynsn"]["max"] < 0.01 < 1 < tables["two-ink-grids"]["neugebauer"]["max"]
    )
    assert [row["primaries"] for row in tables["midpoints"].values()] == [4, 9, 25, 4]


def test_chens_routine_finds_the_blot_limit_and_stays_within_it():
    findings, second, tables = carried_out("chen", "C,M,Y", total=250, blots_above=2.1)
    assert findings["n"] == TRUE_N and findings["blot_limit"] == pytest.approx(2.0)
    assert max(sum(patch.device) for patch in second.patches) <= 2.0 + 1e-9
    assert "Lower total_limit_percent" in second.notes[0]
    assert [(row["ramps"], row["blotted"]) for row in tables["blots"].values()] == [(3, 0), (1, 1)]
    assert tables["test"]["cellular-all"]["primaries"] == 0
    assert tables["test"]["cellular-minimax"]["max"] < 0.01


def test_agars_and_huas_tables_recover_it_too():
    row = carried_out("agar", "C,LC")[2]["training"]["ynsn-effective"]
    assert row["n"] == pytest.approx(TRUE_N, abs=0.05) and row["rms"] < 0.05
    rows = carried_out("hua", "K,C,M,Y")[2]["test"]
    assert rows["ynsn"]["patches"] == 1134 and rows["ynsn"]["max"] < 0.05
    assert rows["advanced"]["primaries"] == 64


def test_a_model_that_cannot_be_fitted_is_named_and_the_rest_are_shown():
    run, first, _ = drafted("babaei", "C,M", total=250)
    but_one = [replace(p, target="lost") if p.tile == "0-1-1-0" else p for p in first.patches]
    study = Study(run.settings, measured(run.settings, but_one, 6), {})
    [table] = [make() for make in PLANS["babaei"].tables(study)]
    assert [row["primaries"] for row in table["rows"][:2]] == [3, 7]
    assert "Two-by-two could not be fitted" in table["notes"][0]
