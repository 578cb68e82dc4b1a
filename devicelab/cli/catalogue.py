"""Every command with its module and its line in `--help`, which so imports none of them."""

SECTIONS = {
    "Characterizing a rig": (
        ("init", "labs", "Make a lab folder, with a rig file to edit."),
        ("doctor", "doctor", "List every problem with the rig, each with its cure."),
        ("characterize", "characterize", "Print, measure, check, fit and verify."),
        ("status", "labs", "Show where the run stands."),
        ("export", "labs", "Write a lab's measurements."),
        ("recover", "recover", "Go on with what is sound in a damaged or older journal."),
        ("report", "report", "Write an HTML report of a lab or a model."),
        ("read", "read", "Take spot readings."),
        ("target", "target", "Have a target printed or measured elsewhere."),
    ),
    "After a change": (
        ("check", "check", "Tell from a small strip whether the model still holds."),
        ("declare", "rerun", "Record a new bottle of ink or batch of paper."),
        ("purge", "purge", "Flush the old ink out of one channel."),
        ("switch-black", "switch_black", "Switch between photo and matte black."),
        ("rerun", "rerun", "Redo only what changed, and refit."),
        ("linearize", "linearize", "Bring a drifted printer back with a curve for each ink."),
        ("versions", "versions", "List, compare and restore a lab's models."),
    ),
    "Measurement files and models": (
        ("fit", "models", "Fit a printer model to measurement files."),
        ("update", "update", "Adapt a model to a few new measurements."),
        ("predict", "models", "Give the colours of ink values."),
        ("rank", "models", "Fit every model that suits the files, and rank them."),
        ("compare", "files", "Give the colour differences between two files or profiles."),
        ("convert", "files", "Write measurements in another format."),
    ),
    "From colours to paper": (
        ("separate", "separate", "Find the ink values of a list of colours or an image."),
        ("print", "printing", "Separate, halftone and print an image."),
        ("match", "matching", "Print, measure and correct a list of colours."),
        ("profile", "profile", "Write an ICC output profile."),
        ("monochrome", "monochrome", "Write black-and-white curves."),
        ("gamut", "gamut", "Measure and compare gamuts."),
        ("light-inks", "light_inks", "Turn CMYK values into those with light inks."),
        ("job", "job", "Make ESC/P2 print jobs, and look into them."),
    ),
    "Other commands": (
        ("printers", "printers", "List the printers and modes, and how each was checked."),
        ("sim", "sim", "Serve, question and change a simulated rig."),
        ("completion", "completion", "Set up completion in a shell."),
    ),
}
MODULE_OF = {name: module for entries in SECTIONS.values() for name, module, _ in entries}
