"""How a command fails: one line on standard error, and a status that says whose fault it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import NoReturn

import typer

RUN_FAILED = 1
BAD_INPUT = 2

_MODULES_BY_EXTRA = {"sim": ("numba", "jinja2")}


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


def require_extra(extra: str) -> None:
    if not all(map(find_spec, _MODULES_BY_EXTRA[extra])):
        fail(f'this command needs the {extra} extra: pip install "stepbid[{extra}]"', RUN_FAILED)
