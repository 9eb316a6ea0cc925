#!/usr/bin/env python3
"""Generated countries of N × N cities: each stage's time and memory, and the queries.

    benches/countries.py DATA 1 2 4 11 [--keep FOLDER] [--chart FILE]     a table, and a chart as SVG
    benches/countries.py DATA 4 --cores                                   one core against two, and `estimate`

Each country is built through a coordinator and --workers of one thread. Times are CPU seconds unless they say wall.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from build import MIB, STAGES, mean_query_ms, print_table, run, timed

CHECKED_QUERIES = 100
COLOURS = ["#8a8f98", "#1d5fb8", "#c92a2a", "#e08a00", "#0b7a48", "#7b4bb7", "#14304a"]


class Country:
    def __init__(self, arguments, folder, side):
        self.hullway, self.workers, self.side = arguments.hullway, arguments.workers, side
        self.folder = folder / str(side)
        self.tables, self.store = self.folder / "tables", self.folder / "store"
        if not (self.tables / "queries.csv").exists():
            city = arguments.data / "networks/rhein-neckar"
            run(sys.executable, arguments.data / "tools/tile_country.py", city, side, self.tables)

    def kept(self, name, measure):
        path = self.folder / f"{name}.json"
        if not path.exists():
            path.write_text(json.dumps(measure()))
        return json.loads(path.read_text())

    def build(self, store, workers, threads):
        flags = ["--workers", workers, "--threads", threads, "--lease", 120]
        cpu, wall = timed(self.hullway, "build", "--tables", self.tables, "--store", store, *flags)
        return {"cpu": cpu, "wall": wall, **json.loads(run(self.hullway, "inspect", "--store", store, "--json").stdout)}

    def built(self):
        return self.kept("build", lambda: self.build(self.store, self.workers, 1))

    def serve(self):
        """The memory of a server that has answered all queries, and whether plain MR-∞ agrees on the first."""
        command = [self.hullway, "serve", "--store", self.store, "--listen", "127.0.0.1:0", "--threads", "1"]
        with subprocess.Popen([*command, "--timeout", "600"], stdout=subprocess.PIPE, text=True) as server:
            try:
                url = server.stdout.readline().split()[-1]
                answers = run(self.hullway, "query", "--server", url, "--batch", self.tables / "queries.csv").stdout
                peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())
            finally:
                server.terminate()
        few = self.folder / "few.csv"
        few.write_text("\n".join((self.tables / "queries.csv").read_text().split()[: CHECKED_QUERIES + 1]))
        plain = run(self.hullway, "query", "--store", self.store, "--batch", few, "--algorithm", "mr-od").stdout
        if plain.splitlines() != answers.splitlines()[: CHECKED_QUERIES + 1]:
            sys.exit(f"at N = {self.side}, mr-od gives other answers")
        return int(peak[1]) / 1024

    def column(self):
        build = self.built()
        column = {name.capitalize(): f"{build['counts'][name]:,}" for name in ["vertices", "stops", "stations", "shortcuts"]}
        for stage in build["stages"]:
            column[f"{stage['name']}, s (MiB)"] = f"{stage['cpu_seconds']:,.1f} ({stage['peak_memory_bytes'] / MIB:,.0f})"
        column["**Whole build, s**"] = f"**{build['cpu']:,.0f}**"
        column["Artifact, MiB"] = f"{sum(build['stored_bytes'].values()) / MIB:,.0f}"
        column["**Query, ms**"] = f"**{self.kept('query', lambda: mean_query_ms(self.hullway, self.store, self.tables, 1)):.2f}**"
        column["Serving, MiB"] = f"{self.kept('serve', self.serve):,.0f}"
        return column

    def cores(self):
        one, two = self.built(), self.kept("two-threads", lambda: self.build(self.folder / "two-threads", 1, 2))
        if one["digest"] != two["digest"]:
            sys.exit("the digest depends on the threads")
        estimate = self.kept("estimate", lambda: json.loads(run(self.hullway, "estimate", "--tables", self.tables, "--json").stdout))
        estimate = estimate["core_hours"] * 3600
        tasks = sum(stage["cpu_seconds"] for stage in one["stages"])
        return {
            "CPU on 1 and 2 threads, s": f"{one['cpu']:.0f}, {two['cpu']:.0f}",
            "Wall on 1 and 2 threads, s (ratio)": f"{one['wall']:.0f}, {two['wall']:.0f} ({one['wall'] / two['wall']:.2f}×)",
            "`estimate` and the tasks, s": f"{estimate:.0f}, {tasks:.0f} ({estimate / tasks - 1:+.0%})",
        }


def chart(builds):
    """Each stage's time over the number of stops, both on logarithmic axes, so that linear growth is parallel to the dashes."""
    stops = [build["counts"]["stops"] for build in builds]
    lines = {name: [build["stages"][index]["cpu_seconds"] for build in builds] for index, name in enumerate(STAGES)}
    lines["whole build"] = [build["cpu"] for build in builds]
    powers = range(math.floor(math.log10(min(map(min, lines.values())))), math.ceil(math.log10(max(lines["whole build"]))) + 1)
    x = lambda count: 70 + 470 * math.log(count / stops[0]) / math.log(stops[-1] / stops[0])
    y = lambda seconds: 350 - 320 * (math.log10(seconds) - powers[0]) / (len(powers) - 1)
    text = lambda left, top, words, anchor, colour="#14304a": (
        f'<text x="{left:.0f}" y="{top:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'
    )
    line = lambda values, style: (
        f'<polyline points="{" ".join(f"{x(a):.0f},{y(b):.0f}" for a, b in zip(stops, values))}" fill="none" {style}/>'
    )
    shapes = [text(10, 16, "CPU seconds", "start"), text(305, 392, "Stops", "middle")]
    for seconds in (10**power for power in powers):
        shapes += [line([seconds] * len(stops), 'stroke="#dce2e8"'), text(62, y(seconds) + 4, f"{seconds:,g}", "end")]
    shapes += [text(x(count), 370, f"{count:,}", "middle") for count in stops]
    lines["linear growth"] = [lines["whole build"][0] * count / stops[0] for count in stops]
    label = 0
    for (name, values), colour in sorted(zip(lines.items(), COLOURS + COLOURS), key=lambda own: -own[0][1][-1]):
        dashes = ' stroke-dasharray="4"' * (name == "linear growth")
        label = max(label + 15, y(values[-1]) + 4)
        shapes += [line(values, f'stroke="{colour}" stroke-width="2"{dashes}'), text(548, label, name, "start", colour)]
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="650" height="400" font-family="sans-serif" font-size="13">'
    return "\n".join([head, '<rect width="650" height="400" fill="#fff"/>', *shapes, "</svg>\n"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds networks/ and tools/")
    parser.add_argument("sides", nargs="+", type=int, metavar="N")
    parser.add_argument("--hullway", default=os.environ.get("HULLWAY", "target/release/hullway"))
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="works there, and uses what an earlier run has measured")
    parser.add_argument("--chart", type=Path, metavar="FILE")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--cores", action="store_true")
    parser.add_argument("--build-only", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        countries = [Country(arguments, arguments.keep or Path(scratch), side) for side in arguments.sides]
        if arguments.build_only:
            return print([round(country.built()["cpu"]) for country in countries], "CPU seconds")
        print_table({f"N = {own.side}": own.cores() if arguments.cores else own.column() for own in countries})
        if arguments.chart:
            arguments.chart.write_text(chart([country.built() for country in countries]))


if __name__ == "__main__":
    main()
