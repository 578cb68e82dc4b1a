"""What a lab knows of its fills and batches. It starts from a lab of the first format."""

import pytest

from devicelab.lab import schema
from devicelab.lab.facts import Purged
from devicelab.lab.folder import Lab
from devicelab.lab.new_fills import was_purged
from tests.commands import devicelab, exported, figures, refusal
from tests.lab.test_journal import sql
from tests.releases.archives import unpacked


@pytest.fixture
def lab(tmp_path):
    return unpacked("formats-1", tmp_path)


def test_looking_leaves_an_old_journal_alone_and_writing_migrates_it(lab):
    before = (lab / "journal.sqlite").read_bytes()
    status, readings = figures("status", lab), sql(lab, "SELECT * FROM readings")
    assert (status["model"], status["patches_measured"]) == ("models/run-001.model", 162)
    assert len(exported(lab)) == figures("versions", lab)["versions"][0]["patches"] == 162
    assert (lab / "journal.sqlite").read_bytes() == before

    devicelab("declare", lab, "--changed-paper", "--paper", "rag")
    assert sql(lab, "PRAGMA user_version") == [(schema.FORMAT_VERSION,)]
    assert [row[:-1] for row in sql(lab, "SELECT * FROM readings")] == readings  # and a proof
    assert figures("status", lab) == status  # the other paper is not touched


def test_a_new_ink_outdates_exactly_the_patches_that_hold_it(lab):
    before = exported(lab)
    assert "fill 2 of the ink O" in devicelab("declare", lab, "--changed-ink", "o").stderr
    without = [name for name, inks in zip(before.ids, before.device, strict=True) if not inks[1]]
    assert list(exported(lab).ids) == without and 0 < len(without) < len(before)

    everything, status = exported(lab, "--all"), figures("status", lab)
    assert len(everything) == status["readings"]
    outdated = ["out-of-date" in flag for flag in everything.columns["FLAG"]]
    assert outdated == (everything.device[:, 1] > 0).tolist()
    assert status["papers"]["default"]["out_of_date"] == {"inks": ["O"], "paper": False}
    assert status["papers"]["default"]["fills"] == {"K": 1, "O": 2, "C": 1}
    assert "--changed-ink O" in refusal("rerun", lab, "--target", "ramps")


def test_a_purge_counts_before_the_declaration_too(lab):
    with Lab(lab) as opened:
        opened.journal.add_fact(Purged(head=1, ink="O", paper="default"))
    devicelab("declare", lab, "--changed-ink", "O,C")
    with Lab(lab) as opened:
        assert [was_purged(opened.journal, head) for head in (1, 2)] == [True, False]


def test_a_new_batch_outdates_all_and_deletes_nothing(lab, tmp_path):
    count = len(exported(lab, "--all"))
    devicelab("declare", lab, "--changed-paper", "--note", "lot {7}")
    assert "all out of date" in refusal("export", lab, "-o", tmp_path / "none.txt")
    assert len(exported(lab, "--all")) == count
    assert "Batch 2 of the paper 'default': lot {7}" in devicelab("versions", lab).stdout


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("rerun --changed-ink O,X", "no ink 'X'. Choose from: K, O, C"),
        ("rerun --changed-ink O --paper rag", "no model of the paper 'rag'"),
        ("rerun --changed-ink O --reprint 1", "cannot be reprinted"),
        ("rerun --changed-ink O --remeasure", "no unfinished run"),
        ("rerun --target rams", "Choose from: paper, solids, ramps"),
        ("rerun --sheet 2", "no sheet 2"),
        ("rerun --patches 1,999", "no patch '999'"),
        ("declare --changed-paper --paper silk", "no paper 'silk'"),
        ("purge X", "no ink 'X'"),
        ("versions --restore 0", "no model version 0"),
    ],
)
def test_a_wrong_name_is_refused_and_nothing_is_recorded(lab, words, complaint):
    command, *options = words.split()
    before = (lab / "journal.sqlite").read_bytes()
    assert complaint in refusal(command, lab, *options)
    assert (lab / "journal.sqlite").read_bytes() == before


@pytest.mark.parametrize("options", [(), ("--target", "ramps", "--changed-paper")])
def test_a_rerun_must_be_told_one_thing_to_redo(lab, options):
    devicelab("rerun", lab, *options, status=2)
