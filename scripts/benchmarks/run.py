"""Times whole drledger commands, and a pandas baseline, in one run."""

import argparse
import os
import platform
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from scripts.benchmarks import growth, market_run, meter_files, portfolio_run
from scripts.benchmarks.timing import Options

RUNS = {
    "portfolio": portfolio_run.run,
    "market": market_run.run,
    "growth": growth.run,
    "meter-files": meter_files.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=RUNS, action="append", help="by default, all of them")
    parser.add_argument("--locations", type=int, help="by default 2,000, and 20,000 in the market")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the median of so many")
    parser.add_argument("--scale", action="store_true", help="also 10 x the locations, and 4 years")
    parser.add_argument("--postgresql", metavar="URL", help="a server to make scratch databases on")
    given = parser.parse_args()
    options = Options(given.locations, given.rounds, given.scale, given.postgresql)
    print(f"{os.cpu_count()} cores; Python {platform.python_version()}")
    for name in given.only or RUNS:
        with TemporaryDirectory() as folder, ExitStack() as stack:
            print("", *RUNS[name](Path(folder), stack, options), sep="\n", flush=True)


if __name__ == "__main__":
    main()
