#!/usr/bin/env python3
"""The cost of importing, how it grows with the rows, and the cost of a period of 28 days.

    HULLWAY_TEST_DATA=DIR benches/import.py [--hullway BINARY] [--repeat N]

Each figure is the least CPU time of N runs, with that of any worker processes.
"""

import argparse
import csv
import io
import os
import random
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

QUERIES = 5000
COPY = "§"


def measure(arguments, *words, prepare=lambda: None):
    """CPU seconds and peak MiB of a command that must succeed."""
    runs = []
    for _ in range(arguments.repeat):
        prepare()
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
            command = [arguments.hullway, *map(str, words)]
            environment = {**os.environ, "XDG_CACHE_HOME": scratch}
            process = subprocess.Popen(command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            if status != 0:
                log.seek(0)
                raise SystemExit(log.read().decode())
            runs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(runs)


def with_placeholders(file):
    """A table's header, and its rows with COPY as the last character of each trip id and time."""
    rows, text = csv.reader(file), io.StringIO()
    header, table = next(rows), csv.writer(text)
    for row in rows:
        for index, column in enumerate(header):
            if column == "trip_id":
                row[index] += COPY
            elif column.endswith("_time"):
                row[index] = row[index][:-1] + COPY
        table.writerow(row)
    return header, text.getvalue()


def multiply(source, target, copies):
    """Writes a feed in which each trip has up to ten copies, each a second after the one before."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            if name not in ("trips.txt", "stop_times.txt"):
                new.writestr(name, old.read(name))
                continue
            with io.TextIOWrapper(new.open(name, "w"), "utf-8", newline="") as file:
                header, template = with_placeholders(io.TextIOWrapper(old.open(name), "utf-8-sig", newline=""))
                csv.writer(file).writerow(header)
                for copy in range(copies):
                    file.write(template.replace(COPY, str(copy)))


def query_milliseconds(arguments, store, days, scratch):
    """For each query between random vertices at a random time of the period, without the time to load."""
    subprocess.run([arguments.hullway, "export", "--store", store, "--tables", scratch / "tables"], check=True, capture_output=True)
    vertices = len((scratch / "tables/vertices.csv").read_text().splitlines()) - 1
    seconds = []
    for count in (1, QUERIES + 1):
        pick = random.Random(1).randrange
        rows = (f"{pick(vertices)},{pick(vertices)},{pick(days * 86400)}\n" for _ in range(count))
        (scratch / "queries.csv").write_text("source,target,departure_s\n" + "".join(rows))
        seconds.append(measure(arguments, "query", "--store", store, "--batch", scratch / "queries.csv", "--threads", 1)[0])
    return 1000 * (seconds[1] - seconds[0]) / QUERIES


def imports(arguments, data, scratch):
    print("| Import | CPU s | Peak MiB |\n|---|---|---|")
    feeds = sorted(data.glob("new-york/gtfs-*.zip"))
    cases = {"New York, nine feeds, 8.6 million stop times": ["--gtfs", *feeds, "--date", "2026-09-23"]}
    for copies in (1, 10):
        feed = scratch / f"times-{copies}.zip"
        multiply(data / "rhein-neckar/gtfs-rnv.zip", feed, copies)
        cases[f"Rhein-Neckar's trips × {copies}"] = ["--gtfs", feed, "--date", "2016-11-04"]
    for name, inputs in cases.items():
        seconds, memory = measure(arguments, "check", *inputs)
        print(f"| {name} | {seconds:.2f} | {memory:.0f} |", flush=True)


def periods(arguments, data, scratch):
    print("\n| Rhein-Neckar | Build, CPU s | Query, ms |\n|---|---|---|")
    folder = data / "rhein-neckar"
    inputs = ["--gtfs", folder / "gtfs-rnv.zip", "--osm", folder / "merged.osm.pbf"]
    inputs += ["--stations", folder / "stations-nextbike-2017.csv"]
    for name, date, days in [("Saturday", "2016-11-12", 1), ("Tuesday", "2016-11-15", 1), ("28 days", "2016-11-12", 28)]:
        store = scratch / name
        build = ["build", *inputs, "--date", date, "--days", days, "--store", store]
        seconds, _ = measure(arguments, *build, prepare=lambda: shutil.rmtree(store, ignore_errors=True))
        print(f"| {name} from {date} | {seconds:.1f} | {query_milliseconds(arguments, store, days, scratch):.3f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hullway", type=os.path.abspath, default=os.environ.get("HULLWAY", "target/release/hullway"))
    parser.add_argument("--repeat", type=int, default=3)
    arguments = parser.parse_args()
    if "HULLWAY_TEST_DATA" not in os.environ:
        parser.error("HULLWAY_TEST_DATA must name the test data's folder")
    data = Path(os.environ["HULLWAY_TEST_DATA"]).resolve() / "data"
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_CACHE_HOME"] = scratch
        imports(arguments, data, Path(scratch))
        periods(arguments, data, Path(scratch))


main()
