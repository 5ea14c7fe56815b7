"""Make a virtual board, or say why this computer cannot have one."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edge_aggregator.programs import find_program
from firmware.flashing import BoardError

if TYPE_CHECKING:
    from hil_tests.virtual.board import VirtualBoard


def virtual_board(image: Path, chip: str = "esp32", **options: Any) -> "VirtualBoard":
    program = find_program("micropython")
    if not program or sys.platform == "win32":
        raise BoardError("a virtual board needs Linux on x86-64, or macOS on Apple silicon")
    from hil_tests.virtual.board import VirtualBoard

    return VirtualBoard(program, image, chip, **options)
