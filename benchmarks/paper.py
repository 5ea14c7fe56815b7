"""The paper as printed against stepbid's defaults, on the same houses, weather and seeds."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from benchmarks.accuracy import CASE_2, CASE_3, measure

_WAYS: dict[str, dict[str, object]] = {
    "as printed": {"bidding": "paper", "consensus": "paper", "trim": False},
    "firm bids, finite consensus": {"trim": False},
    "and trim (the default)": {},
}
_ROWS = (
    ("Tracking error", CASE_2, "tracking_error", ".2%"),
    ("The same at each 30 s step", CASE_2, "tracking_error_each_step", ".2%"),
    ("Bid error", CASE_2, "bid_error", ".2%"),
    ("Consensus rounds a period", CASE_2, "mean_rounds", ",.0f"),
    ("Compressor starts over the base case's", CASE_2, "starts_ratio", ".2f"),
    ("Degree-hours outside comfort, a house", CASE_2, "mean_outside_band_c_h", ".3f"),
    ("RMS from the desired temperature, C", CASE_2, "participants_rms_from_desired_c", ".2f"),
    ("Generation cost", CASE_2, "generation_cost", ",.0f"),
    ("Case 3: peak on the 2,000 kW branch", CASE_3, "branch_peak_kw", ",.0f"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="give means over seeds 1 to this")
    seeds = range(1, parser.parse_args().seeds + 1)
    with ProcessPoolExecutor() as pool:
        jobs = {
            (site, way): [pool.submit(measure, site, seed=seed, **settings) for seed in seeds]
            for site in (CASE_2, CASE_3)
            for way, settings in _WAYS.items()
        }
    print(f"| | {' | '.join(_WAYS)} |\n|{'---|' * (1 + len(_WAYS))}")
    for label, site, key, layout in _ROWS:
        means = (fmean(job.result()[key] for job in jobs[site, way]) for way in _WAYS)
        print(f"| {label} | {' | '.join(format(mean, layout) for mean in means)} |")


if __name__ == "__main__":
    main()
