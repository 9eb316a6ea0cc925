#!/usr/bin/env python3
"""Whole builds and their queries, beside the figures published for the paper's own code.

    benches/build.py DATA [--only NAME...] [--repeat 3]     the three cities in DATA/networks
    benches/build.py DATA --countries 1 2 4                 generated countries, stage by stage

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
import time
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


def children_cpu():
    times = os.times()
    return times.children_user + times.children_system


class Bench:
    def __init__(self, arguments, scratch):
        self.hullway, self.data, self.repeat, self.scratch = arguments.hullway, arguments.data, arguments.repeat, scratch

    def build_once(self, tables, workers, flags):
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        store = folder / "store"
        cpu, wall = children_cpu(), time.perf_counter()
        run(self.hullway, "build", "--tables", tables, "--store", store, "--workers", workers, "--threads", 1, *flags)
        cpu, wall = children_cpu() - cpu, time.perf_counter() - wall
        return Build(store, cpu, wall, json.loads(run(self.hullway, "inspect", "--store", store, "--json").stdout))

    def build(self, tables, *flags, workers=1):
        return min((self.build_once(tables, workers, flags) for _ in range(self.repeat)), key=lambda build: build.wall)

    def query_ms(self, build, tables):
        def once():
            done = run(self.hullway, "query", "--store", build.store, "--batch", tables / "queries.csv", "--threads", 1)
            answers = tables / "answers.csv"
            if answers.exists() and done.stdout.split() != answers.read_text().split():
                sys.exit(f"wrong answers for {tables.name}")
            return float(re.search(r"mean_ms=\"?([\d.]+)", done.stderr)[1])

        return min(once() for _ in range(3))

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

    def city(self, name, compare_widths):
        tables = self.data / "networks" / name
        build = self.build(tables)
        their_seconds, their_shortcuts, their_ms = AUTHORS[name]
        shortcuts, ms = build.facts["counts"]["shortcuts"], self.query_ms(build, tables)
        column = {f"{stage}, s": f"{build.stage(stage)['cpu_seconds']:.2f}" for stage in STAGES}
        column["**Whole build, s**"] = f"**{build.cpu:.1f}**"
        column["Authors' code, s (ratio)"] = f"{their_seconds:,} ({their_seconds / build.cpu:.1f}×)"
        column["Worker's peak memory, MiB"] = f"{build.peak_mib():.0f}"
        column["Shortcuts (of the authors')"] = f"{shortcuts:,} ({shortcuts / their_shortcuts:.2f})"
        column["**Query, ms**"] = f"**{ms:.3f}**"
        column["Authors' code, ms (ratio)"] = f"{their_ms} ({their_ms / ms:.1f}×)"

        ours = self.build(self.without_stations(tables)).stage("shortcuts")["cpu_seconds"]
        study = self.study_seconds(tables)
        column["Shortcuts without stations, s"] = f"{ours:.2f}"
        column["The C++ study, s (ratio)"] = f"{study:.2f} ({study / ours:.2f}×)"
        if compare_widths:
            best = build.stage("shortcuts")["cpu_seconds"]
            for width in ["avx2", "portable"]:
                seconds = self.build(tables, "--simd", width).stage("shortcuts")["cpu_seconds"]
                column[f"Shortcuts on {width}, s (of the widest)"] = f"{seconds:.2f} ({seconds / best:.1f}×)"
        two = self.build(tables, workers=2)
        column["Wall, 1 and 2 workers, s (ratio)"] = f"{build.wall:.1f}, {two.wall:.1f} ({build.wall / two.wall:.2f}×)"
        return column

    def country(self, side):
        tables = self.scratch / f"country-{side}"
        run(sys.executable, self.data / "tools/tile_country.py", self.data / "networks/rhein-neckar", side, tables)
        build = self.build(tables)
        column = {"Stops": f"{build.facts['counts']['stops']:,}"}
        for stage in map(build.stage, STAGES):
            column[f"{stage['name']}, s (MiB)"] = f"{stage['cpu_seconds']:.1f} ({stage['peak_memory_bytes'] / MIB:.0f})"
        column["**Whole build, s**"] = f"**{build.cpu:.0f}**"
        column["Artifact, MiB"] = f"{sum(build.facts['stored_bytes'].values()) / MIB:.0f}"
        column["**Query, ms**"] = f"**{self.query_ms(build, tables):.2f}**"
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
    parser.add_argument("--countries", nargs="+", type=int, metavar="N")
    parser.add_argument("--repeat", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments, Path(scratch))
        if arguments.countries:
            print_table({f"N = {side}": bench.country(side) for side in arguments.countries})
        else:
            # Manhattan takes minutes on the portable path.
            print_table({name: bench.city(name, compare_widths=name != "manhattan") for name in arguments.only})


if __name__ == "__main__":
    main()
