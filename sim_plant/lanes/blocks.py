"""State objects as numpy records. Their fields are found by looking at one."""

from array import array
from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim_plant.lanes.maths import LANES

_NUMBERS = (int, float, np.generic)
_LEAVES = (*_NUMBERS, array)
_CACHE_LINE_BYTES = 64


def records_of(states: Iterable[object]) -> NDArray[Any]:
    """Return a record for each."""
    rest = iter(states)
    first = next(rest)
    return np.fromiter(map(_values_of, chain([first], rest)), _record_type(first))


def blocks_of(records: NDArray[Any]) -> NDArray[Any]:
    """Return a block for every `LANES` records. Each of its numbers has a last axis of lanes."""
    count = -(-len(records) // LANES)
    blocks = _aligned(count, _block_type(records.dtype))
    _fill(blocks, np.resize(records, (count, LANES)))
    return blocks


def copy_of(blocks: NDArray[Any]) -> NDArray[Any]:
    copy = _aligned(len(blocks), blocks.dtype)
    copy.view(np.uint8)[:] = blocks.view(np.uint8)
    return copy


def _record_type(state: object) -> np.dtype[Any]:
    fields: list[Any] = []
    for name, value in vars(state).items():
        if isinstance(value, array):
            fields.append((name, value.typecode, (len(value),)))
        else:
            fields.append(
                (name, type(value) if isinstance(value, _NUMBERS) else _record_type(value))
            )
    return np.dtype(fields, align=True)


def _values_of(state: object) -> tuple[Any, ...]:
    return tuple(
        value if isinstance(value, _LEAVES) else _values_of(value) for value in vars(state).values()
    )


@cache  # numba knows the same type at a glance, but compares an equal one field by field
def _block_type(record: np.dtype[Any]) -> np.dtype[Any]:
    """Start each field on a cache line: a vector that straddles two takes twice as long."""
    names, formats, offsets, size = list(record.names or ()), [], [], 0
    for name in names:
        field = record[name]
        number = np.uint8 if field.kind == "b" else field.base  # numba nests no array of bools
        lanes = _block_type(field) if field.names else np.dtype((number, (*field.shape, LANES)))
        formats.append(lanes)
        offsets.append(size)
        size += lanes.itemsize + -lanes.itemsize % _CACHE_LINE_BYTES
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})


def _aligned(count: int, block: np.dtype[Any]) -> NDArray[Any]:
    size = count * block.itemsize
    space = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    return space[-space.ctypes.data % _CACHE_LINE_BYTES :][:size].view(block)


def _fill(blocks: NDArray[Any], records: NDArray[Any]) -> None:
    for name in records.dtype.names or ():
        _fill(blocks[name], records[name])
    if not records.dtype.names:
        blocks[:] = np.moveaxis(records, 1, -1)
