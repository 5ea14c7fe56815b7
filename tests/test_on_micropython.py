import importlib
import subprocess

import pytest

from tests.conftest import ROOT

MODULES = sorted(path.stem for path in (ROOT / "tests" / "firmware").glob("test_*.py"))


@pytest.mark.parametrize("name", MODULES)
def test_the_firmwares_tests_pass_on_micropython(micropython, name):
    module = f"tests.firmware.{name}"
    command = [micropython, "-m", "tests.firmware.run_module", module]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stdout + run.stderr
    tests = sorted(
        each for each in dir(importlib.import_module(module)) if each.startswith("test_")
    )
    assert run.stdout.splitlines() == [f"micropython passed {test}" for test in tests]
