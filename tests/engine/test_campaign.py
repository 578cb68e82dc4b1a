"""A short, seeded part of benchmarks/fault_campaign.py."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

CAMPAIGN = Path(__file__).resolve().parents[2] / "benchmarks/fault_campaign.py"


@pytest.mark.skipif(sys.platform != "linux", reason="the campaign forks")
@pytest.mark.long
def test_faults_and_kills_together_lose_nothing_and_let_nothing_wrong_through():
    # In 137 the tile gets dirty before the first patch; in 148 the sheet slips among the repeats.
    # In 1086 the white point drifts before a kill, and again while those readings are audited.
    options = ["--seeds", "137", "148", "1086", "--default-runs", "0", "--workers", "1"]
    done = subprocess.run([sys.executable, CAMPAIGN, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)["quick, with faults and kills"]
    assert counts["runs"] == 3 and counts["kills"] > 0 and counts["readings"] > 450
    assert counts["lost readings"] == counts["wrong readings accepted"] == 0
