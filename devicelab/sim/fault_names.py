"""The faults that a simulated rig can be asked for. The command line reads this at start-up."""

FAULT_NAMES = (
    "timeout",
    "garbled-reply",
    "damaged-digit",
    "stuck-reading",
    "white-drift",
    "unplug",
    "power-cycle",
    "table-offline",
    "turned-sheet",
    "wrong-sheet",
    "slipped-sheet",
    "smudge",
    "dirty-tile",
    "changed-filter",
    "wrong-patch",
    "paper-out",
    "short-write",
    "clogged-nozzle",
    "ink-runs-out",
    "swapped-inks",
)
