#!/usr/bin/env python3
"""Rebalancing: the forecasts' scores, the time to train and to suggest, and a day of riders under each strategy.

    benches/rebalance.py DATA [--chart FILE]

DATA is the folder that holds mexico-city/ and milan/. Milan's riders are generated.
"""

import argparse
import csv
import gzip
import http.client
import os
import random
import subprocess
import tempfile
from pathlib import Path

from build import run, timed

SCORED_FROM = 1713420000
QUERIES, RIDERS = 1000, 3000


def show(title, table):
    header, *rows = csv.reader(table.splitlines())
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), sep="\n", flush=True)


def mexico_city(hullway, data):
    history = data / "mexico-city/ecobici-history-2024.csv.gz"
    flags = ["--history", history, "--timezone", "America/Mexico_City"]
    show("Mexico City", run(hullway, "rebalance", "evaluate", *flags, "--since", SCORED_FROM).stdout)
    # Training needs only a network's stations, which in tables are named by their vertices.
    with gzip.open(history, "rt") as file:
        vertices = range(1 + max(int(row["station_id"]) for row in csv.DictReader(file)))
    os.mkdir("stations")
    for name, lines in {
        "vertices": ["vertex,lat,lon", *(f"{vertex},19.4,-99.1" for vertex in vertices)],
        "stations": ["vertex,operator,pickup_s,dropoff_s", *(f"{vertex},Ecobici,20,10" for vertex in vertices)],
        "edges": ["from,to,walk_s,bike_s"],
        "stops": ["vertex,name,buffer_s"],
        "trips": ["trip,line,bikes"],
        "stop_times": ["trip,vertex,arrival_s,departure_s"],
    }.items():
        Path(f"stations/{name}.csv").write_text("\n".join(lines))
    run(hullway, "build", "--tables", "stations", "--name", "mexico")
    for verb, more in [("train", ["--name", "mexico"]), ("forecast", [])]:
        print(f"\n`{verb}` takes {min(timed(hullway, 'rebalance', verb, *flags, *more)[0] for _ in range(3)):.2f} CPU s.")


def milan(hullway, data, chart):
    city = data / "milan"
    stations = city / "stations-bikemi-2026.csv"
    run(hullway, "build", "--gtfs", city / "gtfs.zip", "--osm", city / "milan.osm.pbf", "--stations", stations, "--date", "2014-10-20")
    run(hullway, "rebalance", "train", "--history", city / "bikemi-history-2026.csv")
    show("Milan", run(hullway, "rebalance", "simulate", "--generate", RIDERS, "--chart", chart).stdout)

    with open(stations, encoding="utf-8-sig") as file:
        points = [(float(row["lat"]), float(row["lon"])) for row in csv.DictReader(file)]
    place = lambda: ",".join(f"{degrees + random.uniform(-0.002, 0.002):.5f}" for degrees in random.choice(points))
    clock = lambda: f"2014-10-20T{random.randrange(6, 22):02}:{random.randrange(60):02}"
    plain = "/api/v6/plan?timetableView=false&detailedLegs=false&maxMatchingDistance=1000"
    plans = [f"{plain}&fromPlace={place()}&toPlace={place()}&time={clock()}" for _ in range(QUERIES)]
    command = [hullway, "serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--threads", "1", "--log-level", "error"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line.split("//")[-1].strip() for line in server.stdout if line.startswith("http"))
            connection = http.client.HTTPConnection(address)
            cpu = lambda: sum(map(int, Path(f"/proc/{server.pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")

            def milliseconds(more):
                before = cpu()
                for plan in plans:
                    connection.request("GET", plan + more)
                    response = connection.getresponse()
                    body = response.read()
                    assert response.status == 200, body
                return (cpu() - before) * 1000 / QUERIES

            kinds = {"plain": "", **{f"{percent} %": f"&rebalanceTolerance={percent}" for percent in [0, 30, 60]}}
            rounds = [{kind: milliseconds(more) for kind, more in kinds.items()} for _ in range(3)]
        finally:
            server.terminate()
    least = {kind: min(own[kind] for own in rounds) for kind in kinds}
    rows = (f"{kind},{time:.2f},{time / least['plain']:.1f}" for kind, time in least.items())
    show("Milan, a plan over HTTP", "\n".join(["tolerance,server's CPU ms,of a plain one", *rows]))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=lambda text: Path(text).resolve())
    parser.add_argument("--hullway", type=os.path.abspath, default=os.environ.get("HULLWAY", "target/release/hullway"))
    parser.add_argument("--chart", type=os.path.abspath, metavar="FILE")
    arguments = parser.parse_args()
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["HULLWAY_CACHE"] = "cache"
        mexico_city(arguments.hullway, arguments.data)
        milan(arguments.hullway, arguments.data, arguments.chart or "day.svg")


if __name__ == "__main__":
    main()
