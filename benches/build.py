#!/usr/bin/env python3
"""Whole builds and their queries, beside the figures published for the paper's own code.

    benches/build.py DATA [--only NAME...] [--repeat 3] [--brief]     the three cities in DATA/networks

Times are CPU seconds of all processes unless they say wall, and the least of the repeats.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

# Seconds to build, shortcuts, and milliseconds a query, of kit-algo/Bike-Sharing on one Zen 4 core.
AUTHORS = {"milan": (31, 5_645, 0.15), "rhein-neckar": (162, 23_126, 0.61), "manhattan": (1_653, 193_041, 2.0)}
STAGES = ["import", "core", "hulls", "expand", "shortcuts", "index"]
MIB = 1 << 20


@dataclass
class Build:
    store: Path
    cpu: float
    wall: float
    facts: dict

    def stage(self, name):
        return next(stage for stage in self.facts["stages"] if stage["name"] == name)

    def peak_mib(self):
        return max(stage["peak_memory_bytes"] for stage in self.facts["stages"]) / MIB


def run(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done


def timed(*command):
    """The CPU seconds of all its processes, and the wall seconds."""
    before = os.times()
    run(*command)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return cpu, after.elapsed - before.elapsed


def mean_query_ms(hullway, store, tables, repeat=3):
    def once():
        flags = ["--batch", tables / "queries.csv", "--threads", 1, "--log-level", "info"]
        done = run(hullway, "query", "--store", store, *flags)
        answers = tables / "answers.csv"
        if answers.exists() and done.stdout.split() != answers.read_text().split():
            sys.exit(f"wrong answers for {tables.name}")
        return float(re.search(r"mean_ms=\"?([\d.]+)", done.stderr)[1])

    return min(once() for _ in range(repeat))


class Bench:
    def __init__(self, arguments, scratch):
        self.hullway, self.data, self.repeat, self.scratch = arguments.hullway, arguments.data, arguments.repeat, scratch

    def build_once(self, tables, workers, flags):
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        store = folder / "store"
        cpu, wall = timed(self.hullway, "build", "--tables", tables, "--store", store, "--workers", workers, "--threads", 1, *flags)
        return Build(store, cpu, wall, json.loads(run(self.hullway, "inspect", "--store", store, "--json").stdout))

    def build(self, tables, *flags, workers=1):
        return min((self.build_once(tables, workers, flags) for _ in range(self.repeat)), key=lambda build: build.wall)

    def without_stations(self, tables):
        copy = self.scratch / f"{tables.name}-on-foot"
        shutil.copytree(tables, copy, copy_function=shutil.copyfile, ignore=shutil.ignore_patterns("stations.csv"))
        copy.chmod(0o700)
        (copy / "stations.csv").write_text("vertex,operator,pickup_s,dropoff_s\n")
        return copy

    def study_seconds(self, tables):
        """The C++ experiment in DATA/study, which finds the shortcuts for walking alone."""
        flags = [] if "avx512f" in Path("/proc/cpuinfo").read_text() else ["-DPLAIN"]
        for program in ["prep", "final"]:
            if not (self.scratch / program).exists():
                source = self.data / "study" / f"{program}.cpp"
                run("g++", "-std=c++17", "-O3", "-march=native", *flags, source, "-o", self.scratch / program)
        run(self.scratch / "prep", tables, self.scratch / "net.bin")
        search = [self.scratch / "final", self.scratch / "net.bin", 1, self.scratch / "out"]
        return min(float(re.search(r"\| ([\d.]+) s", run(*search).stdout)[1]) for _ in range(self.repeat))

    def city(self, name, is_brief):
        tables = self.data / "networks" / name
        build = self.build(tables)
        their_seconds, their_shortcuts, their_ms = AUTHORS[name]
        shortcuts, ms = build.facts["counts"]["shortcuts"], mean_query_ms(self.hullway, build.store, tables)
        column = {f"{stage}, s": f"{build.stage(stage)['cpu_seconds']:.2f}" for stage in STAGES}
        column["**Whole build, s**"] = f"**{build.cpu:.1f}**"
        column["Authors' code, s (ratio)"] = f"{their_seconds:,} ({their_seconds / build.cpu:.1f}×)"
        column["Worker's peak memory, MiB"] = f"{build.peak_mib():.0f}"
        column["Shortcuts (of the authors')"] = f"{shortcuts:,} ({shortcuts / their_shortcuts:.2f})"
        column["**Query, ms**"] = f"**{ms:.3f}**"
        column["Authors' code, ms (ratio)"] = f"{their_ms} ({their_ms / ms:.1f}×)"
        if is_brief:
            return column

        ours = self.build(self.without_stations(tables)).stage("shortcuts")["cpu_seconds"]
        study = self.study_seconds(tables)
        column["Shortcuts without stations, s"] = f"{ours:.2f}"
        column["The C++ study, s (ratio)"] = f"{study:.2f} ({study / ours:.2f}×)"
        # Manhattan takes minutes on the portable path.
        if name != "manhattan":
            best = build.stage("shortcuts")["cpu_seconds"]
            for width in ["avx2", "portable"]:
                seconds = self.build(tables, "--simd", width).stage("shortcuts")["cpu_seconds"]
                column[f"Shortcuts on {width}, s (of the widest)"] = f"{seconds:.2f} ({seconds / best:.1f}×)"
        two = self.build(tables, workers=2)
        column["Wall, 1 and 2 workers, s (ratio)"] = f"{build.wall:.1f}, {two.wall:.1f} ({build.wall / two.wall:.2f}×)"
        return column


def print_table(columns):
    print("| |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    for row in dict.fromkeys(row for column in columns.values() for row in column):
        print("|", row, "|", " | ".join(column.get(row, "") for column in columns.values()), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds networks/, study/ and tools/")
    parser.add_argument("--hullway", default=os.environ.get("HULLWAY", "target/release/hullway"))
    parser.add_argument("--only", nargs="+", choices=AUTHORS, default=list(AUTHORS))
    parser.add_argument("--brief", action="store_true", help="leaves out the study, the vector widths and the second worker")
    parser.add_argument("--repeat", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments, Path(scratch))
        print_table({name: bench.city(name, arguments.brief) for name in arguments.only})


if __name__ == "__main__":
    main()
