#!/usr/bin/env python3
"""Plans over HTTP on one core, the cost of a window, and the time to restart from the cache.

    benches/serving.py --store STORE --date 2016-11-04 [--restart STORE]

The server is held to one core, and this client to the others. Places are random points within about 300 m of a
stop, and times are random from 06:00 to 20:00.
"""

import argparse
import contextlib
import json
import os
import random
import selectors
import socket
import subprocess
import tempfile
import time


@contextlib.contextmanager
def server(arguments, store, cache, cores):
    """Yields the process and its HTTP port, once it has loaded the store's network."""
    command = [arguments.hullway, "serve", "--store", store, "--cache", cache, "--log-level", "warn"]
    command += ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=lambda: os.sched_setaffinity(0, cores))
    try:
        line = next(line for line in process.stdout if line.startswith("http listening"))
        yield process, int(line.rsplit(":", 1)[1])
    finally:
        process.terminate()
        process.wait()


def cpu_seconds(process):
    with open(f"/proc/{process.pid}/stat") as file:
        fields = file.read().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def fetch(port, paths, connections):
    """Yields the path, seconds, status and body of each request, with so many in flight."""
    waiting, selector = iter(paths), selectors.DefaultSelector()

    def send(connection):
        if path := next(waiting, None):
            selector.register(connection, selectors.EVENT_READ, (path, time.perf_counter(), bytearray()))
            connection.sendall(f"GET {path} HTTP/1.1\r\nhost: bench\r\n\r\n".encode())
        else:
            connection.close()

    for _ in range(connections):
        send(socket.create_connection(("127.0.0.1", port)))
    while selector.get_map():
        for key, _ in selector.select():
            path, start, reply = key.data
            received = key.fileobj.recv(1 << 20)
            assert received, "the server hung up"
            reply += received
            head, separator, body = reply.partition(b"\r\n\r\n")
            if separator and len(body) == int(head.split(b"content-length: ")[1].split(b"\r\n")[0]):
                selector.unregister(key.fileobj)
                yield path, time.perf_counter() - start, int(head[9:12]), body
                send(key.fileobj)


def random_plans(port, date, count):
    """Paths of plans whose places are near enough to a street. Asking once also warms the server up."""
    [(*_, body)] = fetch(port, [f"/api/v6/one-to-all?one=vertex:0&time={date}T06:00"], 1)
    stops, chance = [stop["place"] for stop in json.loads(body)["all"]], random.Random(1)

    def place():
        stop = chance.choice(stops)
        return f"{stop['lat'] + chance.uniform(-0.002, 0.002):.6f},{stop['lon'] + chance.uniform(-0.003, 0.003):.6f}"

    def plan():
        clock = f"{chance.randrange(6, 20):02}:{chance.randrange(60):02}"
        return f"/api/v6/plan?fromPlace={place()}&toPlace={place()}&time={date}T{clock}"

    replies = fetch(port, [plan() + "&timetableView=false" for _ in range(count)], 1)
    return [path.removesuffix("&timetableView=false") for path, _, status, _ in replies if status == 200]


def measure(process, port, name, paths, connections):
    """Prints a row, and returns the server's CPU seconds for one request."""
    cpu, start, seconds, size = cpu_seconds(process), time.perf_counter(), [], 0
    for _, took, status, body in fetch(port, paths, connections):
        assert status == 200, body
        seconds.append(took)
        size += len(body)
    wall, cpu, count = time.perf_counter() - start, cpu_seconds(process) - cpu, len(paths)
    median, tail = (1000 * sorted(seconds)[int(count * share)] for share in (0.5, 0.99))
    print(f"| {name} | {connections} | {count / wall:,.0f} | {count / cpu:,.0f} | {median:.2f} | {tail:.2f} | {size / count / 1000:.0f} |")
    return cpu / count


def plans(arguments, cache, cores):
    with server(arguments, arguments.store, cache, cores) as (process, port):
        paths = random_plans(port, arguments.date, arguments.count)
        print(f"| {len(paths):,} plans | Connections | Per second | Per CPU second | Median, ms | 99th percentile, ms | kB |")
        print("|---|---|---|---|---|---|---|")
        single = [f"{path}&timetableView=false" for path in paths]
        measure(process, port, "One departure", single, 1)
        one = measure(process, port, "One departure", single, 8)
        window = measure(process, port, "One hour", [f"{path}&searchWindow=3600&numItineraries=0" for path in paths], 8)
        print(f"\nA one-hour window costs {window / one:.1f} single departures.")


def restarts(arguments, cache, cores):
    print("\n| Start | Seconds until ready | CPU seconds |\n|---|---|---|")
    for name in ["Empty cache", "Restart", "Restart", "Restart"]:
        start = time.perf_counter()
        with server(arguments, arguments.restart, cache, cores) as (process, port):
            [(_, _, status, _)] = fetch(port, ["/readyz"], 1)
            assert status == 200
            print(f"| {name} | {time.perf_counter() - start:.2f} | {cpu_seconds(process):.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hullway", default=os.environ.get("HULLWAY", "target/release/hullway"))
    parser.add_argument("--store", help="a store to plan in")
    parser.add_argument("--date", default="1970-01-01", help="a day of its timetable (default: that of network tables)")
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--restart", metavar="STORE", help="a store to restart from")
    arguments = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, cores[1:] or cores)
    with tempfile.TemporaryDirectory() as cache:
        if arguments.store:
            plans(arguments, cache, cores[:1])
        if arguments.restart:
            restarts(arguments, cache, cores)


if __name__ == "__main__":
    main()
