import subprocess
import sys
from importlib import metadata

import pytest

from devicelab.cli.catalogue import MODULE_OF
from tests.commands import INSTALLED, devicelab


@pytest.mark.parametrize("name", MODULE_OF)
def test_each_listed_command_has_its_help(name):
    assert f"  {name} " in devicelab("--help").stdout
    assert f" {name} [OPTIONS]" in devicelab(name, "--help").stdout


def test_the_version_is_the_installed_one():
    assert metadata.version("devicelab") in devicelab("--version").stdout


def test_bash_completes_an_option():
    script = """
        eval "$("$0" completion bash)"
        COMP_WORDS=(devicelab separate --obj) COMP_CWORD=2
        _devicelab_completion "$0"
        echo "${COMPREPLY[@]}"
    """
    assert subprocess.check_output(["bash", "-c", script, INSTALLED], text=True) == "--objective\n"


@pytest.mark.parametrize("command", ["--help", "status"])
def test_help_and_status_load_no_heavy_library(command, finished_lab):
    script = (
        "import sys; from devicelab.cli.main import devicelab; "
        "devicelab(sys.argv[1:], standalone_mode=False); print(*sys.modules, file=sys.stderr)"
    )
    arguments = [sys.executable, "-c", script, command, finished_lab]
    loaded = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr.split()
    assert not {"colour", "filelock", "numba", "pydantic", "rich", "scipy"}.intersection(loaded)
