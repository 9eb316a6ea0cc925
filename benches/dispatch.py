#!/usr/bin/env python3
"""Ride pooling: the time per request at the paper's sizes, what each speed-up gains, and what walking saves.

    benches/dispatch.py DATA [--only day,speed-ups,tenfold,taxi] [--radii 0,300,600] [--keep FOLDER]

DATA is the folder that holds milan/ and new-york/. Milan's requests are generated: sources are random street
vertices, targets lie a log-normal distance away, and times follow a weekday with two peaks. Times are CPU times.
"""

import argparse
import csv
import hashlib
import json
import math
import os
import random
import subprocess
import tempfile

VEHICLES, REQUESTS = 1000, 16569
# Each hour's share of the requests.
HOURS = [4, 2, 1, 1, 3, 12, 35, 68, 72, 55, 50, 52, 56, 58, 62, 72, 80, 78, 66, 50, 36, 26, 18, 9]
# The median and the spread of a trip's length, chosen for rides as long as the paper's.
MEDIAN_METRES, SPREAD = 5200, 0.6
# The speed-ups are measured on the first requests from 07:00, as a whole day without them takes too long:
# those of an hour, those of a quarter of one in the tenfold day, and a few with one search for each pair.
STRETCHES = {"hour": 1200, "quarter": 3000, "few": 20}


class Bench:
    def __init__(self, hullway, data, folder, radii):
        self.hullway, self.data, self.folder, self.radii = hullway, data, folder, radii

    def run(self, *arguments):
        """Returns the hash of the output, and the most memory in MiB."""
        environment = {**os.environ, "HULLWAY_STORE": "store", "HULLWAY_CACHE": "cache", "HULLWAY_LOG_LEVEL": "error"}
        command = [self.hullway, *map(str, arguments)]
        process = subprocess.Popen(command, cwd=self.folder, env=environment, stdout=subprocess.PIPE)
        digest = hashlib.sha256(process.stdout.read()).hexdigest()
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        return digest, usage.ru_maxrss / 1024

    def build(self, name, gtfs, osm, date):
        self.run("build", "--name", name, "--gtfs", f"{self.data}/{gtfs}", "--osm", f"{self.data}/{osm}", "--date", date)

    def simulate(self, name, requests, fleet, radius, *flags):
        arguments = ["--name", name, "--requests", requests, "--fleet", fleet, "--walk-radius", radius, *flags]
        digest, memory = self.run("dispatch", "simulate", *arguments, "--report", "report.json")
        with open(f"{self.folder}/report.json") as file:
            return {**json.load(file), "radius": radius, "digest": digest, "memory": memory}

    def milan(self, requests, fleet, radius, *flags):
        return self.simulate("milan", requests, fleet, radius, "--max-matching-distance", 100_000, *flags)

    def prepare_milan(self):
        self.build("milan", "milan/gtfs.zip", "milan/milan.osm.pbf", "2014-10-20")
        self.run("export", "--name", "milan", "--tables", "tables")
        with open(f"{self.folder}/tables/edges.csv") as file:
            open_to_both = {edge["from"] for edge in csv.DictReader(file) if edge["car_s"] and edge["walk_s"]}
        with open(f"{self.folder}/tables/vertices.csv") as file:
            points = [(float(row["lat"]), float(row["lon"])) for row in csv.DictReader(file) if row["vertex"] in open_to_both]
        day, tenfold = generate(points, REQUESTS), generate(points, 10 * REQUESTS)
        morning = lambda requests, count: [request for request in requests if request[-1] >= 7 * 3600][:count]
        stretches = {name: morning(tenfold if name == "quarter" else day, count) for name, count in STRETCHES.items()}
        for name, requests in {"day": day, **stretches, "tenfold": tenfold}.items():
            with open(f"{self.folder}/{name}.csv", "w") as file:
                file.write("request,from_lat,from_lon,to_lat,to_lon,time_s\n")
                csv.writer(file).writerows([number, *request] for number, request in enumerate(requests))


def generate(points, count):
    chance, requests = random.Random(1), []
    narrowing = math.cos(math.radians(points[0][0]))
    for hour in chance.choices(range(24), HOURS, k=count):
        source, degrees = chance.choice(points), chance.lognormvariate(math.log(MEDIAN_METRES), SPREAD) / 111_200
        miss = lambda point: abs(math.hypot(point[0] - source[0], (point[1] - source[1]) * narrowing) - degrees)
        requests.append([*source, *min(chance.choices(points, k=30), key=miss), hour * 3600 + chance.randrange(3600)])
    return sorted(requests, key=lambda request: request[-1])


def table(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def sixtieths(amount):
    return f"{round(amount) // 60}:{round(amount) % 60:02}"


def show_times(title, reports):
    phases = list(reports[0]["phases_ms"])
    rows = [[*(f"{time:.3f}" for time in [report["request_ms"], *report["phases_ms"].values()]), f"{report['memory']:.0f}"] for report in reports]
    header = ["radius", "all", *(phase.replace("_", " ") for phase in phases), "MiB"]
    table(f"{title}: ms for each request", header, [[report["radius"], *row] for report, row in zip(reports, rows)])


def show_quality(title, reports):
    riders, vehicles = ["wait_s", "wait_95_s", "ride_s", "trip_s", "walk_s"], ["empty_s", "occupied_s", "stop_s", "operation_s"]
    rows = [
        [report["radius"], report["rides"], report["walks"], *(sixtieths(report[key]) for key in riders)]
        + [*(sixtieths(report[key] / 60) for key in vehicles), f"{report['operation_s'] / reports[0]['operation_s'] - 1:+.1%}"]
        for report in reports
    ]
    header = ["radius", "rides", "walks", *(key[:-2].replace("_", " ") for key in riders + vehicles), "change"]
    table(f"{title}: min:s for each rider, h:min for each vehicle", header, rows)


def day(bench):
    reports = [bench.milan("day.csv", VEHICLES, radius) for radius in bench.radii]
    show_times(f"Milan, {VEHICLES} vehicles, {REQUESTS} requests", reports)
    show_quality("Milan", reports)


def speed_ups(bench):
    def row(flags, requests="hour", fleet=VEHICLES, radii=bench.radii):
        cells = dict.fromkeys(bench.radii, "")
        for radius in radii:
            # One right after the other, as the host's speed drifts.
            fast, slow = (bench.milan(f"{requests}.csv", fleet, radius, *more) for more in [[], flags.split()])
            assert slow["digest"] == fast["digest"], f"{flags} changes the day"
            cells[radius] = f"{slow['request_ms']:.2f} / {fast['request_ms']:.2f} = {slow['request_ms'] / fast['request_ms']:.1f}×"
        return [f"`{flags}`", fleet, STRETCHES[requests], *cells.values()]

    # Without walking there is one pickup and one drop-off, and nothing to bundle or to collect.
    walking = [radius for radius in bench.radii if radius > 0]
    rows = [
        row("--without ellipses"),
        row("--without sorted-buckets"),
        row("--without sorted-buckets", "quarter", 10 * VEHICLES, [radius for radius in bench.radii if radius <= 300]),
        row("--without bundles", radii=walking),
        row("--simd portable", radii=walking),
        row("--without collective", radii=walking),
        row("--without pair-searches", "few", radii=walking),
    ]
    header = ["", "vehicles", "requests", *(f"{radius} s" for radius in bench.radii)]
    table("Milan from 07:00: ms for each request, without the speed-up and with it", header, rows)


def tenfold(bench):
    reports = [bench.milan("tenfold.csv", 10 * VEHICLES, radius) for radius in bench.radii]
    show_times(f"Milan, {10 * VEHICLES} vehicles, {10 * REQUESTS} requests", reports)
    show_quality("Milan, tenfold", reports)


def taxi(bench):
    bench.build("midtown", "new-york/gtfs-lirr.zip", "new-york/midtown.osm.pbf", "2026-09-23")
    trips = f"{bench.data}/new-york/taxi-2015-01-15.csv"
    reports = [bench.simulate("midtown", trips, 20, radius, "--capacity", 6) for radius in bench.radii]
    title = f"Midtown, 20 vehicles of 6 seats, {reports[0]['requests']} taxi trips"
    show_times(title, reports)
    show_quality(title, reports)


def main():
    parts = {"day": day, "speed-ups": speed_ups, "tenfold": tenfold, "taxi": taxi}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data")
    parser.add_argument("--only", default=",".join(parts), help="the parts to run")
    parser.add_argument("--hullway", default=os.environ.get("HULLWAY", "target/release/hullway"))
    parser.add_argument("--radii", default="0,300,600", help="the walking radii")
    parser.add_argument("--keep", metavar="FOLDER", help="builds there, or uses what an earlier run has built")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        radii = [int(radius) for radius in arguments.radii.split(",")]
        bench = Bench(os.path.abspath(arguments.hullway), os.path.abspath(arguments.data), arguments.keep or scratch, radii)
        os.makedirs(bench.folder, exist_ok=True)
        if arguments.only != "taxi" and not os.path.exists(f"{bench.folder}/tenfold.csv"):
            bench.prepare_milan()
        for part in arguments.only.split(","):
            parts[part](bench)


if __name__ == "__main__":
    main()
