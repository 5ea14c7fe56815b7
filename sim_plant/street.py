"""Which houses sit behind which aggregator's meter."""

from collections.abc import Sequence

import numpy as np

from coordinator.curve import Floats
from sim_plant.scenario import Homes


class Street:
    """Houses are numbered aggregator by aggregator, participants first."""

    def __init__(self, homes: Sequence[Homes]) -> None:
        self.group_sizes = [size for each in homes for size in (each.participating, each.other)]
        ends = np.cumsum(self.group_sizes).tolist()
        self.participants = [
            slice(end - each.participating, end) for each, end in zip(homes, ends[::2], strict=True)
        ]
        self._groups = np.repeat(np.arange(len(self.group_sizes)), self.group_sizes)
        self.aggregator = self._groups // 2
        self.takes_part = self._groups % 2 == 0

    def totals(self, kw: Floats) -> tuple[Floats, Floats]:
        """Add up house powers for each aggregator: its participants', and its whole branch's."""
        sums_kw = np.bincount(self._groups, kw, len(self.group_sizes)).astype(float)
        return sums_kw[::2], sums_kw[::2] + sums_kw[1::2]
