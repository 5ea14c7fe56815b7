"""Find the programs that packages bring, whether or not their environment is on the path."""

import os
import shutil
import sysconfig


def find_program(name: str) -> str | None:
    folders = [sysconfig.get_path("scripts"), os.environ.get("PATH", ""), "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(folders))
