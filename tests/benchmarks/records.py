"""What a record of the default scenario costs: python -m tests.benchmarks.records [SLOTS]."""

import os
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import measure_dualeh

PAIRS = 2


def cpu_seconds():
    times = os.times()
    return times.children_user + times.children_system


def timed_run(*arguments):
    """Wall time, and the CPU time of the host and both nodes."""
    before = cpu_seconds()
    return measure_dualeh("run", *arguments).seconds, cpu_seconds() - before


def main(slots):
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "run.rec")
        plain, recorded = [], []
        for _ in range(PAIRS):
            plain.append(timed_run("--slots", slots))
            recorded.append(timed_run("--slots", slots, "--record", record, "--force"))
        print(f"{slots:,} slots, {record.stat().st_size / slots:.2f} bytes a slot")
        for place, clock in enumerate(("wall", "CPU")):
            without, with_record = (min(run[place] for run in runs) for runs in (plain, recorded))
            print(
                f"Python nodes, {clock} time: {without:.1f} s plain, {with_record:.1f} s recorded, "
                f"{with_record / without - 1:+.0%} (target: under +50%)"
            )
        tools = {
            "export --csv": ("export", record, "--csv", os.devnull),
            "export --vcd": ("export", record, "--vcd", os.devnull),
            "report": ("report", record, "-o", Path(folder, "run.html")),
            "diff": ("diff", record, record),
            "replay, native": ("replay", record, "--tx", "native", "--rx", "native"),
        }
        for label, arguments in tools.items():
            measured = measure_dualeh(*arguments, "--json")
            print(f"{label:<16}{measured.seconds:6.1f} s {measured.peak_mb:5.0f} MB")
        print("Target for export and report: under 300 MB")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7)
