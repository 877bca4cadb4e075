"""Running tests in the machine of scripts/vm.py."""
import shutil
import sys

import pytest

from harness import PROGRAM, ROOT

sys.path.insert(0, str(ROOT / "scripts"))

import vm  # noqa: E402

needs_qemu = pytest.mark.skipif(not (vm.KERNELS and shutil.which("qemu-system-x86_64")),
                                reason="needs QEMU and a readable Linux 6.12; scripts/test --vm installs them")


def run_guest(directory, name, hardware=""):
    """Runs tests/vm/guest/NAME there."""
    console = vm.boot(directory, f"SRV6FWD={PROGRAM} PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 /usr/bin/python3 -m pytest -qs "
                      f"--tb=short --color=no tests/vm/guest/{name} </dev/null", hardware, patience=1500)
    assert "guest status 0" in console and " passed" in console and "skipped" not in console
