"""How a command fails: one line on standard error, and a status that says whose fault it was."""

import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

import typer

RUN_FAILED = 1
BAD_INPUT = 2

_MODULES_BY_EXTRA = {
    "sim": ("numba", "jinja2"),
    "board": ("mpremote", "mpy_cross", "chumicro_mqtt"),
}


def fail(message: str, status: int) -> NoReturn:
    typer.echo(f"error: {message}", err=True)
    raise typer.Exit(status)


@contextmanager
def bad_input_exits() -> Iterator[None]:
    from edge_aggregator.documents import InputError

    try:
        yield
    except InputError as error:
        fail(str(error), BAD_INPUT)


@contextmanager
def board_faults_exit() -> Iterator[None]:
    from firmware.flashing import BoardError

    try:
        yield
    except BoardError as error:
        fail(str(error), RUN_FAILED)


@contextmanager
def stops_like_ctrl_c() -> Iterator[None]:
    """Let a polite kill unwind as Ctrl-C does, so that child processes are stopped too."""
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def require_extra(*extras: str) -> None:
    if not all(find_spec(module) for extra in extras for module in _MODULES_BY_EXTRA[extra]):
        wanted = ",".join(extras)
        fail(f'this command needs more packages: pip install "stepbid[{wanted}]"', RUN_FAILED)


def prepare_folder(out: Path) -> None:
    """Find out now, not after the run, whether the results can be written."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        fail(f"{out}: cannot be used as a folder for the results: {error.strerror}", BAD_INPUT)
