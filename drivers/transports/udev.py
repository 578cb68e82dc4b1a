"""Where the udev rules are, and how to install them."""

import shlex
from pathlib import Path

_RULES = "udev/70-devicelab.rules"


def rules_path() -> Path:
    """Return the path of the udev rules.

    A wheel carries them beside this module; a source tree has them at its top.
    """
    here = Path(__file__).resolve().parent
    packaged = here / "rules" / Path(_RULES).name
    return packaged if packaged.exists() else here.parents[1] / _RULES


def is_installed() -> bool:
    folders = ("/etc/udev/rules.d", "/usr/lib/udev/rules.d", "/lib/udev/rules.d")
    return any(Path(folder, Path(_RULES).name).exists() for folder in folders)


def access_cure() -> str:
    return (
        f"Run `sudo cp {shlex.quote(str(rules_path()))} /etc/udev/rules.d/` and "
        "`sudo udevadm control --reload`, and plug the printer in again. Over SSH, also join "
        "the group lp and log in again."
    )
