#!/usr/bin/env python3
"""Live data: walk-drive-walk against a plain Dijkstra, the time to apply an update, and what live data and zones cost.

    cargo build --release --bins --example plain_cars
    benches/live.py DATA [--only cars,delays,zones]

DATA is the folder that holds milan/ and rhein-neckar/. Queries join random vertices. Delays and outages are random.
"""

import argparse
import collections
import csv
import io
import json
import os
import random
import re
import resource
import statistics
import subprocess
import tempfile
import time
import urllib.request
import zipfile

AREA = os.path.join(os.path.dirname(os.path.abspath(__file__)), "milan-area.geojson")
UPDATES, STOP_TIME_UPDATES = 7, 60_000
# From so many queries on, a batch prepares the bounds for cars, as a server does.
GUIDED_QUERIES = 2500
DATE = "20161104"


def run(*command):
    """Returns the output, and the mean CPU milliseconds of a search if the log gives them."""
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "HULLWAY_CACHE": "cache"})
    assert done.returncode == 0, done.stderr
    mean = re.search(r"mean_ms=([\d.]+)", done.stderr)
    return done.stdout, mean and float(mean[1])


def rows(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def publish(path, content):
    """Replaces a file in one step."""
    with open("draft", "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    os.replace("draft", path)


def write_queries(vertices, count):
    pairs = (f"{random.choice(vertices)},{random.choice(vertices)},{random.randrange(6 * 3600, 20 * 3600)}\n" for _ in range(count))
    publish("queries.csv", "source,target,departure_s\n" + "".join(pairs))


def apply_milliseconds(hullway, flags, update, least_used):
    """The median time that a server takes to apply what `update` writes."""
    command = [hullway, "serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--log-level", "error", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env={**os.environ, "HULLWAY_CACHE": "cache"}) as server:
        try:
            url = next(line.split()[-1] for line in server.stdout if line.startswith("http"))
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

            def metric(pattern):
                found = re.search(rf"^hullway_live_{pattern} (\S+)$", opener.open(f"{url}/metrics").read().decode(), re.M)
                return found and float(found[1])

            times = [None]
            while len(times) < UPDATES + 2:
                while (seconds := metric(r"apply_seconds\S*")) == times[-1]:
                    time.sleep(0.1)
                times.append(seconds)
                update()
            assert metric(r'feed_items\S*state="used"\S*') >= least_used
            return 1000 * statistics.median(times[2:])
        finally:
            server.terminate()


def milan_vertices():
    on_foot = {edge["to"] for edge in rows("tables/edges.csv") if edge["walk_s"]}
    in_town = lambda row: 45.42 < float(row["lat"]) < 45.55 and 9.11 < float(row["lon"]) < 9.26
    return [row["vertex"] for row in rows("tables/vertices.csv") if row["vertex"] in on_foot and in_town(row)]


def cars(hullway, data):
    milan = f"{data}/milan"
    run(hullway, "build", "--gtfs", f"{milan}/gtfs.zip", "--osm", f"{milan}/milan.osm.pbf", "--date", "2014-10-20")
    run(hullway, "export", "--tables", "tables")
    write_queries(milan_vertices(), GUIDED_QUERIES)
    positions = f"{milan}/cars-car2go-2020-01-23.csv"
    batch = [hullway, "query", "--batch", "queries.csv", "--threads", "1", "--cars", positions, "--car-area", AREA]
    expected, plain = run(os.path.join(os.path.dirname(hullway), "examples/plain_cars"), "tables", positions, AREA, "queries.csv")
    answers, guided = run(*batch, "--max-trips", "0")
    assert answers == expected, "the answers differ from the plain search's"
    yield "Milan, walk-drive-walk, plain Dijkstra", plain, ""
    yield "Milan, walk-drive-walk", guided, f"{plain / guided:.1f} times faster, with the same answers"
    write_queries(milan_vertices(), 100)
    yield "Milan, cars and transit", run(*batch)[1], ""

    def move():
        moved = (f"{float(car['lat']) + random.gauss(0, 0.003)},{float(car['lon']) + random.gauss(0, 0.003)}\n" for car in rows(positions))
        publish("cars.csv", "lat,lon\n" + "".join(moved))

    move()
    yield "Milan, replacing all 1,450 cars", apply_milliseconds(hullway, ["--cars", "cars.csv", "--car-area", AREA], move, 1400), ""


def varint(number):
    number &= 2**64 - 1
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(tag, value):
    return bytes([tag << 3]) + varint(value) if isinstance(value, int) else bytes([tag << 3 | 2]) + varint(len(value)) + value


def trips_of_the_day(gtfs):
    """The stop_sequences of as many of the day's trips as have STOP_TIME_UPDATES calls."""
    with zipfile.ZipFile(gtfs) as feed:
        table = lambda name: list(csv.DictReader(io.TextIOWrapper(feed.open(name), "utf-8-sig"))) if name in feed.namelist() else []
        services = {row["service_id"] for row in table("calendar.txt") if row["friday"] == "1" and row["start_date"] <= DATE <= row["end_date"]}
        for row in table("calendar_dates.txt"):
            if row["date"] == DATE:
                (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
        running = {row["trip_id"] for row in table("trips.txt") if row["service_id"] in services}
        calls = collections.defaultdict(list)
        for row in table("stop_times.txt"):
            if row["trip_id"] in running:
                calls[row["trip_id"]].append((int(row["stop_sequence"]), row["stop_id"]))
    chosen, count = {}, 0
    for trip in random.sample(sorted(calls), len(calls)):
        if count < STOP_TIME_UPDATES:
            chosen[trip], count = sorted(calls[trip]), count + len(calls[trip])
    return chosen


def write_delays(trips):
    entities = []
    for trip, calls in trips.items():
        delay, update = int(random.expovariate(1 / 90)), field(1, field(1, trip.encode()) + field(3, DATE.encode()))
        for sequence, stop in calls:
            delay = max(0, delay + random.randint(-10, 12))
            update += field(2, field(1, sequence) + field(2, field(1, delay)) + field(3, field(1, delay)) + field(4, stop.encode()))
        entities.append(field(2, field(1, trip.encode()) + field(3, update)))
    publish("delays.pb", field(1, field(1, b"2.0") + field(3, int(time.time()))) + b"".join(entities))


def delays(hullway, data):
    region = f"{data}/rhein-neckar"
    gtfs, stations = f"{region}/gtfs-rnv.zip", f"{region}/stations-nextbike-2017.csv"
    run(hullway, "build", "--gtfs", gtfs, "--osm", f"{region}/merged.osm.pbf", "--stations", stations, "--date", DATE)
    run(hullway, "export", "--tables", "tables")
    write_queries(sorted({edge["to"] for edge in rows("tables/edges.csv") if edge["walk_s"]}), 1000)
    trips = trips_of_the_day(gtfs)
    write_delays(trips)
    os.mkdir("bikes")
    count = lambda: 0 if random.random() < 0.1 else 5
    status = [{"station_id": row["station_id"], "num_bikes_available": count(), "num_docks_available": count()} for row in rows(stations)]
    publish("bikes/station_status.json", json.dumps({"data": {"stations": status}}))

    query = lambda *flags: run(hullway, "query", "--batch", "queries.csv", "--threads", "1", *flags)[1]
    static, late, closed = query(), ["--gtfs-rt", "delays.pb"], ["--gbfs-live", "bikes"]
    yield "Rhein-Neckar, static query", static, ""
    for name, flags in [("delays", late), ("a tenth of stations empty or full", closed), ("both", late + closed)]:
        live = query(*flags)
        yield f"Rhein-Neckar, query with {name}", live, f"{live / static:.1f} times the static one"
    applying = apply_milliseconds(hullway, late, lambda: write_delays(trips), 0.99 * len(trips))
    yield f"Rhein-Neckar, applying {STOP_TIME_UPDATES:,} stop time updates", applying, ""
    few = dict(list(trips.items())[:20])
    write_delays(few)
    yield "Rhein-Neckar, applying the updates of 20 trips", apply_milliseconds(hullway, late, lambda: write_delays(few), 19), ""


def zones(hullway, data):
    """BikeMi's bikes may be left anywhere in the cars' area. Then live data bans rides around the cathedral."""
    milan = f"{data}/milan"
    os.mkdir("bikemi")
    publish("bikemi/station_information.json", json.dumps({"data": {"stations": rows(f"{milan}/stations-bikemi-2026.csv")}}))
    query = lambda *flags: run(hullway, "query", "--batch", "queries.csv", "--threads", "1", *flags)
    cpu_milliseconds = lambda: 1000 * sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    def write_zones(*zones):
        features = [{"geometry": geometry, "properties": {"rules": [rule]}} for geometry, rule in zones]
        content = {"geofencing_zones": {"features": features}, "global_rules": [{"ride_end_allowed": False}]}
        publish("bikemi/geofencing_zones.json", json.dumps({"version": "3.0", "data": content}))

    with open(AREA) as file:
        area = (json.load(file), {"ride_end_allowed": True})
    write_zones(area)
    before, inputs = cpu_milliseconds(), ["--gtfs", f"{milan}/gtfs.zip", "--osm", f"{milan}/milan.osm.pbf", "--gbfs", "bikemi"]
    run(hullway, "build", *inputs, "--bikes-on", "subway", "--date", "2014-10-20", "--workers", "1", "--threads", "1")
    yield "Milan, build with free drop-off", cpu_milliseconds() - before, ""
    run(hullway, "export", "--tables", "tables")
    write_queries(milan_vertices(), 200)
    (answers, fast), (expected, slow) = query(), query("--algorithm", "mr-od")
    assert answers == expected, "the answers differ from those of mr-od"
    yield "Milan, query with free drop-off", fast, f"{slow / fast:.0f} times faster than mr-od, with the same answers"
    square = [[9.183, 45.460], [9.198, 45.460], [9.198, 45.469], [9.183, 45.469]]
    write_zones(({"type": "Polygon", "coordinates": [square]}, {"ride_through_allowed": False}), area)
    detours, banned = query("--gbfs-live", "bikemi")
    changed = sum(a != b for a, b in zip(answers.splitlines(), detours.splitlines()))
    yield "Milan, the same with a ban on rides", banned, f"{changed} of 200 answers change"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=os.path.abspath)
    parser.add_argument("--only", default="cars,delays,zones")
    parser.add_argument("--hullway", type=os.path.abspath, default=os.environ.get("HULLWAY", "target/release/hullway"))
    arguments = parser.parse_args()
    print("| What | ms | |\n|---|--:|---|")
    for name in arguments.only.split(","):
        random.seed(1)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            for what, milliseconds, remark in {"cars": cars, "delays": delays, "zones": zones}[name](arguments.hullway, arguments.data):
                print(f"| {what} | {float(f'{milliseconds:.3g}'):,g} | {remark} |", flush=True)


if __name__ == "__main__":
    main()
