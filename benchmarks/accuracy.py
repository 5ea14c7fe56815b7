"""Run the paper's cases over many seeds, and hold each figure against its bar.

Prints a Markdown table of each figure's range. Exits with status 1 if any run misses a bar.
"""

import argparse
import math
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from sim_plant.emulation import emulate
from sim_plant.greensboro import GREENSBORO_JULY
from sim_plant.scenario import load_scenario, with_settings
from sim_plant.summary import summarise

PACES = ("quick", "slow")


@dataclass(frozen=True)
class Figure:
    label: str
    site: str
    key: str
    layout: str
    least: float = -math.inf
    most: float = math.inf

    def bar(self) -> str:
        if self.most < math.inf:
            return f"at most {self.most:{self.layout}}"
        return f"at least {self.least:{self.layout}}" if self.least > -math.inf else ""


_CASE_2, _CASE_3 = "paper-tracking", "paper-congestion"
FIGURES = (
    Figure("Case 2: tracking error", _CASE_2, "tracking_error", ".2%", most=0.03),
    Figure("Case 2: bid error", _CASE_2, "bid_error", ".2%", most=0.02),
    Figure("Case 2: starts over the base case's", _CASE_2, "starts_ratio", ".3f", most=1.15),
    Figure("Case 2: starts a house", _CASE_2, "starts_per_house", ".1f"),
    Figure("Case 2: shortest run, s", _CASE_2, "shortest_run_s", ".0f", least=180),
    Figure("Case 2: shortest rest, s", _CASE_2, "shortest_rest_s", ".0f", least=300),
    Figure("Case 2: mean `outside_band_c_h`", _CASE_2, "mean_outside_band_c_h", ".3f", most=0.5),
    Figure("Case 2: most rounds in a period", _CASE_2, "max_rounds", ",.0f", most=20),
    Figure("Case 2: mean rounds", _CASE_2, "mean_rounds", ",.0f"),
    Figure("Case 2: peak on agg3's branch, kW", _CASE_2, "branch_peak_kw", ",.0f", least=2000),
    Figure("Base: air conditioning at the peak", _CASE_2, "hvac_share_of_base_peak", ".1%", 0.8),
    Figure("Case 3: peak on agg3's branch, kW", _CASE_3, "branch_peak_kw", ",.0f", most=2040),
    Figure("Case 3: agg3's greatest extra price", _CASE_3, "premium", ".3f", least=0.001),
    Figure("Case 3: tracking error", _CASE_3, "tracking_error", ".2%"),
)


def measure(site: str, **settings: object) -> dict[str, float]:
    result = emulate(with_settings(load_scenario(site), **settings), GREENSBORO_JULY)
    periods = result.day.periods
    return {
        **summarise(result),
        "branch_peak_kw": periods["agg3_branch_kw"].max(),
        "premium": (periods["agg3_price"] - periods["price"]).max(),
    }


def print_table(runs: Callable[[str, str], list[dict[str, float]]]) -> bool:
    """Print a row for each figure, and return whether every bar was met."""
    print("| figure | bar | quick houses | slow houses |\n|---|---|---|---|")
    all_met = True
    for figure in FIGURES:
        cells = [figure.label, figure.bar()]
        for pace in PACES:
            values = [run[figure.key] for run in runs(figure.site, pace)]
            met = figure.least <= min(values) and max(values) <= figure.most
            ends = dict.fromkeys(format(end, figure.layout) for end in (min(values), max(values)))
            cells.append(" to ".join(ends) + ("" if met else " (missed)"))
            all_met &= met
        print(f"| {' | '.join(cells)} |")
    return all_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="run seeds 1 to this")
    parser.add_argument("--bidding", choices=["firm", "paper"])
    parser.add_argument("--consensus", choices=["finite", "paper"])
    options = vars(parser.parse_args())
    seeds = range(1, options.pop("seeds") + 1)
    with ProcessPoolExecutor() as pool:
        jobs = {
            (site, pace): [pool.submit(measure, site, pace=pace, seed=n, **options) for n in seeds]
            for site in (_CASE_2, _CASE_3)
            for pace in PACES
        }
    return 0 if print_table(lambda site, pace: [job.result() for job in jobs[site, pace]]) else 1


if __name__ == "__main__":
    sys.exit(main())
