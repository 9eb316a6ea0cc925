#!/usr/bin/env python3
"""Carpool matching at the paper's size: A* against Dijkstra, the time to add an offer, and memory.

    benches/carpool.py DATA [--side 11] [--keep FOLDER]

DATA is the folder that holds tools/ and networks/. The roads are those of tile_country.py --cars, with nothing
but their driving times. The meeting points are random vertices, as in the paper. Times are CPU times on one thread.
"""

import argparse
import csv
import json
import os
import random
import runpy
import subprocess
import tempfile
import types

POINTS = 10_000
SHARES = [0.1, 0.2, 0.3, 0.4, 0.5]
REQUESTS = 1000
# Dijkstra takes too long for them all.
SAMPLE = 50


def write_roads(data, side, folder):
    def writer(file, **options):
        table, name = csv.writer(file, **options), os.path.basename(file.name)
        keep = {
            "vertices.csv": lambda rows: rows,
            "edges.csv": lambda rows: ((tail, head, "", "", car) for tail, head, _, _, car in rows),
        }.get(name, lambda rows: [])
        return types.SimpleNamespace(writerow=table.writerow, writerows=lambda rows: table.writerows(keep(rows)))

    tile = runpy.run_path(f"{data}/tools/tile_country.py")["main"]
    tile.__globals__["csv"] = types.SimpleNamespace(reader=csv.reader, writer=writer)
    tile(f"{data}/networks/rhein-neckar", side, f"{folder}/roads", True)
    with open(f"{folder}/roads/vertices.csv") as file:
        vertices = sum(1 for _ in file) - 1
    with open(f"{folder}/points.csv", "w") as file:
        print("vertex", *random.Random(1).sample(range(vertices), POINTS), sep="\n", file=file)


def measure(hullway, data, side, folder):
    def run(*arguments):
        """Returns the output, and the most memory in MiB."""
        environment = {**os.environ, "HULLWAY_STORE": "store", "HULLWAY_CACHE": "cache", "HULLWAY_LOG_LEVEL": "error"}
        process = subprocess.Popen([hullway, *map(str, arguments)], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, arguments
        return output, usage.ru_maxrss / 1024

    def simulate(offers, requests, share, *flags):
        sizes = ["--offers", offers, "--requests", requests, "--delay", share]
        output, memory = run("carpool", "simulate", *sizes, "--max-hops", "any", "--threads", 1, *flags)
        (row,) = csv.DictReader(output.splitlines())
        return types.SimpleNamespace(memory=memory, **{key: float(row[key]) for key in row if key != "max_hops"})

    if not os.path.isdir(f"{folder}/store/manifests"):
        write_roads(data, side, folder)
        run("build", "--tables", "roads", "--meeting-points", "points.csv")
    manifest = json.loads(run("inspect", "--json")[0])
    stage = manifest["stages"][-1]
    print(f"{manifest['counts']['vertices']:,} vertices and {POINTS:,} meeting points.", end=" ")
    print(f"Their table takes {stage['cpu_seconds']:.0f} CPU s in {stage['tasks']} tasks.\n")

    print("| Offers | δ = ε | Matched | Settled | Match, ms | Add an offer, ms | Memory, MiB |\n|---|---|---|---|---|---|---|")
    for offers, share in [(10_000, share) for share in SHARES] + [(100_000, 0.2), (100_000, 0.5)]:
        row = simulate(offers, REQUESTS, share)
        figures = f"{row.rate:.1%} | {row.settled:.0f} | {row.match_ms:.2f} | {row.offer_ms:.2f} | {row.memory:.0f}"
        print(f"| {offers:,} | {share} | {figures} |", flush=True)

    print(f"\nThe first {SAMPLE} requests, with 10,000 offers:\n")
    print("| δ = ε | A*, settled | A*, ms | Dijkstra, settled | Dijkstra, ms | Speed-up |\n|---|---|---|---|---|---|")
    for share in [0.2, 0.5]:
        guided, plain = simulate(10_000, SAMPLE, share), simulate(10_000, SAMPLE, share, "--dijkstra")
        assert guided.matched == plain.matched
        figures = " | ".join(f"{row.settled:.0f} | {row.match_ms:.2f}" for row in (guided, plain))
        print(f"| {share} | {figures} | {plain.match_ms / guided.match_ms:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data")
    parser.add_argument("--side", type=int, default=11)
    parser.add_argument("--keep", metavar="FOLDER", help="builds there, or uses what an earlier run has built")
    parser.add_argument("--hullway", default=os.environ.get("HULLWAY", "target/release/hullway"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(os.path.abspath(arguments.hullway), arguments.data, arguments.side, arguments.keep or scratch)


if __name__ == "__main__":
    main()
