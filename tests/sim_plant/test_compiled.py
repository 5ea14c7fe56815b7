import shutil
import subprocess
import sys

from tests.conftest import ROOT

SHOW_RANGE = """
from firmware.core.comfort import COOL, Comfort
from firmware.core.guard import Guard
from firmware.core.thermostat import Thermostat
from firmware.core.unit import Unit
from sim_plant.fleet import Fleet

home = Thermostat("home", Comfort(COOL, 24, 22, 28, 0.5), Unit(4000), Guard())
print(*Fleet([home]).allowed_c())
"""


def test_editing_the_firmware_outdates_the_compiled_cache(tmp_path):
    def compiled_range():
        command = [sys.executable, "-B", "-c", SHOW_RANGE]
        return subprocess.check_output(command, cwd=tmp_path, text=True, timeout=300).strip()

    for package in ("firmware", "sim_plant"):
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*cache*")
        )
    assert compiled_range() == "[23.] [26.]"
    source = tmp_path / "firmware" / "core" / "comfort.py"
    source.write_text(source.read_text().replace("comfort.slider * offset_of", "offset_of"))
    assert compiled_range() == "[22.] [28.]"
