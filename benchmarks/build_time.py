"""Time the wheel of a git revision and of the working tree, in turn, and print the table.

The build tools must be installed (see docs/development.md), so that no download is timed.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tables import publish

ROOT = Path(__file__).resolve().parents[1]


def git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def build_seconds(source: Path) -> tuple[float, float]:
    """Build a wheel from nothing, and return the elapsed and the CPU seconds."""
    command = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--no-build-isolation"]
    with tempfile.TemporaryDirectory() as wheels:
        began, spent = time.perf_counter(), cpu_seconds()
        subprocess.run([*command, "-w", wheels, source], env=os.environ | {"CCACHE_DISABLE": "1"}, check=True)
        return time.perf_counter() - began, cpu_seconds() - spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--name", help="what the table calls the revision")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=git("archive", options.revision), check=True)
        rounds = [(build_seconds(Path(folder)), build_seconds(ROOT)) for _ in range(options.rounds)]
    publish(
        "build time",
        (
            {
                f"Seconds on {os.cpu_count()} cores": clock,
                options.name or options.revision: f"{median(old[i] for old, _ in rounds):.0f}",
                "Now": f"{median(new[i] for _, new in rounds):.0f}",
                "Ratio": f"{median(new[i] / old[i] for old, new in rounds):.2f}",
            }
            for i, clock in enumerate(["Elapsed", "CPU"])
        ),
    )


if __name__ == "__main__":
    main()
