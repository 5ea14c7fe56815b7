"""Which houses sit behind which aggregator's meter."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coordinator.curve import Floats
from sim_plant.kernel import kernel
from sim_plant.scenario import Homes


class Street:
    """Houses are numbered aggregator by aggregator, participants first."""

    def __init__(self, homes: Sequence[Homes]) -> None:
        self.group_sizes = [size for each in homes for size in (each.participating, each.other)]
        self._ends = np.cumsum(self.group_sizes)
        self.participants = [
            slice(end - each.participating, end)
            for each, end in zip(homes, self._ends[::2].tolist(), strict=True)
        ]
        groups = np.repeat(np.arange(len(self.group_sizes)), self.group_sizes)
        self.aggregator = groups // 2
        self.takes_part = groups % 2 == 0

    def loads_kw(self, hvac_kw: Floats, appliance_kw: Floats) -> Floats:
        """Return three rows: each aggregator's controlled, air-conditioning and whole load."""
        return _loads_kw(self._ends, hvac_kw, appliance_kw)


@kernel
def _loads_kw(ends: NDArray[np.int64], hvac_kw: Floats, appliance_kw: Floats) -> Floats:
    loads_kw, start = np.zeros((3, len(ends) // 2)), 0
    for aggregator in range(len(ends) // 2):
        middle, end = ends[2 * aggregator], ends[2 * aggregator + 1]
        loads_kw[0, aggregator] = hvac_kw[start:middle].sum()
        loads_kw[1, aggregator] = loads_kw[0, aggregator] + hvac_kw[middle:end].sum()
        loads_kw[2, aggregator] = loads_kw[1, aggregator] + appliance_kw[start:end].sum()
        start = end
    return loads_kw
