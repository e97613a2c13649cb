"""Run the speed benchmarks and write their tables into the docs. Further arguments go to pytest."""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from operator import itemgetter
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from matplotlib.figure import Figure

from lagfactor import _core
from tables import DOCS, publish, publish_text
from timing import SHAPES


def plot_growth(rows: list[dict[str, Any]]) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for ax, (varied, fixed, size) in zip(
        figure.subplots(1, 2, sharey=True), (("n", "p", 500), ("p", "n", 501)), strict=True
    ):
        chosen = sorted((row for row in rows if row[fixed] == size), key=itemgetter(varied))
        for name, label in (("baseline", "NumPy baseline"), ("ours", "lagfactor")):
            ax.loglog([row[varied] for row in chosen], [1e3 * row[name] for row in chosen], "o-", label=label)
        ax.set(xlabel=varied, ylabel="ms", title=f"{fixed} = {size}")
        ax.label_outer()
        ax.legend(frameon=False)
    figure.savefig(DOCS / "images" / "growth.png", dpi=100)


def main() -> int:
    if "amx" in _core.instruction_sets():  # most processors have none
        os.environ.setdefault("LAGFACTOR_ISA", "avx512")
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.json"
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            str(Path(__file__).parent),
            f"--benchmark-json={results}",
        ]
        status = subprocess.run([*command, "--benchmark-quiet", *sys.argv[1:]]).returncode
        if status != 0:
            return status
        report = json.loads(results.read_text())

    tables = defaultdict(list)
    for benchmark in report["benchmarks"]:
        tables[benchmark["group"]].append(dict(benchmark["extra_info"]["row"]))
    if growth := tables.pop("growth", None):
        plot_growth(growth)
    for name, rows in tables.items():
        publish(name, rows)
    if len(tables["fit"]) > len(SHAPES):
        mean, cpu = (
            geometric_mean(row["speed-up"] for row in tables["fit"][: len(SHAPES)]),
            report["machine_info"]["cpu"],
        )
        publish_text(
            "fit mean",
            f"The geometric mean of the first eight speed-ups is {mean:.2f}, on {cpu['count']} cores.",
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
