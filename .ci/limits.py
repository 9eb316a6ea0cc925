"""Usage: limits.py HULLWAY [--large]. Works in the current folder.

Each case is tried at its limit, where it must pass, and just beyond, where it must be refused with its message.
Those that take minutes and up to 20 GiB to reach are tried with --large, which tries no others.
"""

import http.client
import json
import os
import subprocess
import sys
import time
import zipfile
import zlib
from pathlib import Path

HULLWAY, MIB = sys.argv[1], 1 << 20
os.environ.update(HULLWAY_CACHE="cache", HULLWAY_STORE="store", HULLWAY_THREADS="1")
FEED = {
    "agency": "agency_name,agency_timezone\nA,UTC\n",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\nS,1,1,1,1,1,1,1,20300101,20391231\n",
    "routes": "route_id,route_short_name,route_type\nR,1,3\n",
    "trips": "trip_id,route_id,service_id\nT,R,S\n",
    "stop_times": "trip_id,stop_id,stop_sequence,departure_time\nT,A,1,08:00:00\nT,B,2,08:10:00\n",
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,A,50,8\nB,B,50.01,8\n",
}
CHECK, QUERY = "check --date 2030-06-03", "query --from vertex:0 --to vertex:1 --at 100"
ROAD = "<node id='1' lat='50' lon='8'/><node id='2' lat='50.01' lon='8'/><way id='1'><nd ref='1'/><nd ref='2'/><tag k='highway' v='residential'/></way>"
AREA = {"type": "Polygon", "coordinates": [[[7, 49], [9, 49], [9, 51], [7, 49]]]}
failures = []


def write(path, content):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def hullway(line, stdin=None):
    done = subprocess.run([HULLWAY, *line.split()], stdin=stdin, capture_output=True, text=True)
    assert done.returncode in (0, 1, 2), f"{line} ended with {done.returncode}: {done.stderr[-500:]}"
    return done.returncode == 0, done.stderr


def limit(what, within, beyond, message, attempt):
    for value, passes in [(within, True), (beyond, False)][within is None :]:
        start = time.monotonic()
        passed, said = attempt(value)
        is_right = passed == passes and (passes or message in said)
        print(f"{'ok' if is_right else 'failed'}: {what} at {value:,} in {time.monotonic() - start:.1f} s", flush=True)
        if not is_right:
            failures.append(f"{what} at {value}: {said[-300:]}")


def feed(flags="", **changed):
    for left_over in Path("feed").glob("*"):
        left_over.unlink()
    for name, text in {**FEED, **changed}.items():
        write(f"feed/{name}.txt", text)
    return hullway(f"{CHECK} --gtfs feed {flags}")


def sparse(path, size, start=b""):
    os.truncate(write(path, start), size)
    return path


def zipped(size):
    with zipfile.ZipFile("feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in FEED.items():
            archive.writestr(f"{name}.txt", text.ljust(size, "\n") if name == "stops" else text)
    return hullway(f"{CHECK} --gtfs feed.zip")


def tables(count):
    for name, lines in {
        "vertices": ["vertex,lat,lon", *(f"{own},50,{8 + own / 1000}" for own in range(count))],
        "edges": ["from,to,walk_s,bike_s,car_s", *(f"{own},{(own + 1) % count},60,20,9" for own in range(count))],
        "stops": ["vertex,name,buffer_s", "0,A,0", "1,B,0"],
        "trips": ["trip,line,bikes", "0,1,0"],
        "stop_times": ["trip,vertex,arrival_s,departure_s", "0,0,110,110", "0,1,120,120"],
        "stations": ["vertex,operator,pickup_s,dropoff_s"],
        "../points": ["vertex", *map(str, range(count))],
    }.items():
        write(f"tables/{name}.csv", "\n".join(lines))
    return "--tables tables --meeting-points points.csv"


def area(extra):
    text = json.dumps(AREA)[:-1] + f',"more":{extra}}}'
    return hullway(f"{QUERY} --cars {write('cars.csv', 'vertex' + chr(10) + '0')} --car-area {write('area.json', text)}")


def zones(count):
    zone = {"geometry": AREA, "properties": {"rules": [{"ride_end_allowed": True}]}}
    write("zones/vehicle_status.json", json.dumps({"data": {"vehicles": [{"vehicle_id": "a", "lat": 50, "lon": 8}]}}))
    write("zones/geofencing_zones.json", json.dumps({"version": "3.0", "data": {"geofencing_zones": {"features": [zone] * count}}}))
    return hullway(f"{QUERY} --gbfs-live zones")


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(tag, content):
    return bytes([tag << 3 | 2]) + varint(len(content)) + content


def updates(entities):
    return hullway(f"{QUERY} --gtfs-rt {write('trips.pb', field(1, field(1, b'2.0')) + entities)}")


def pbf(size):
    """One block of padding. Once it has been read, the map is refused for its lack of streets."""
    blocks = b""
    for kind, content in [(b"OSMHeader", b""), (b"OSMData", field(15, bytes(size - 5)))]:
        blob = field(3, zlib.compress(content))
        header = field(1, kind) + bytes([3 << 3]) + varint(len(blob))
        blocks += len(header).to_bytes(4, "big") + header + blob
    _, said = feed(f"--osm {write('map.osm.pbf', blocks)}")
    return "no street" in said, said


def each_second(seconds):
    """Over 400 days, and the one after them."""
    headways = f"trip_id,start_time,end_time,headway_secs\nT,0:00:00,{seconds // 3600}:00:00,1\n"
    return feed("--days 400", frequencies=headways)


def crowd(count):
    stops = FEED["stops"] + "".join(f"{own},C,{50 + own / 1e7:.7f},8\n" for own in range(count))
    return feed(stops=stops, stop_times=FEED["stop_times"] + "".join(f"T,{own},{own + 3},08:10:00\n" for own in range(count)))


def files():
    limit("a row", MIB - 20, MIB + 1, "1 MiB", lambda size: feed(routes=f"route_id,route_desc,route_type\nR,{'x' * size},3\n"))
    limit("a file in a zip", 64 * MIB, 64 * MIB + 1, "inflates", zipped)
    limit("a file", None, (1 << 40) + 1, "limit", lambda size: feed(f"--osm {sparse('huge.osm', size)}"))
    limit("a table", None, (64 << 30) + 1, "limit", lambda size: feed(f"--stations {sparse('huge.csv', size, b'lat,lon' + bytes([10]))}"))
    limit("days", 400, 401, "400", lambda days: feed(f"--days {days}"))
    limit("a day's departures", None, 8 * 86_400, "250", each_second)
    limit("a trip's hours", 168, 169, "7 days", lambda hours: feed(stop_times=FEED["stop_times"].replace("08:10:00", f"{8 + hours}:00:00")))
    limit("stops in one place", 1000, 7100, "50", crowd)
    osm = lambda more: feed(f"--osm {write('map.osm', f'<osm>{more}{ROAD}</osm>')}")
    limit("XML's nesting", 15, 16, "nest", lambda depth: osm("<a>" * (depth - 1) + "</a>" * (depth - 1)))
    limit("an XML tag", MIB - 20, MIB + 1, "1 MiB", lambda size: osm(f"<a b='{'x' * size}'/>"))
    limit("a PBF block", 32 * MIB, 32 * MIB + 1, "larger", pbf)
    limit("meeting points", 20_000, 20_001, "20", lambda count: hullway(f"check {tables(count)}"))


def live_files():
    limit("JSON's nesting", 127, 129, "recursion", lambda depth: area("[" * (depth - 1) + "]" * (depth - 1)))
    limit("JSON's objects", 10**6, 10**6 + 1, "objects", lambda count: area(json.dumps([{"a": 0}] * (count - 1))))
    limit("JSON's values", 10**7, 10**7 + 1, "values", lambda count: area(json.dumps([0] * (count - 20 * (count == 10**7)))))
    limit("a JSON file", 256 * MIB - 200, 256 * MIB, "256 MiB", lambda size: area("0".ljust(size)))
    limit("zones", 20_000, 20_001, "zones", zones)
    limit("a live file", 128 * MIB - 20, 128 * MIB, "128 MiB", lambda size: updates(field(9, bytes(size))))
    limit("a trip's update", MIB - 20, MIB, "1 MiB", lambda size: updates(field(2, field(3, field(1, field(1, b"0" * size))))))
    limit("entities", 5_000_000, 5_000_001, "updates", lambda count: updates(field(2, b"") * count))


def flags():
    requests = write("requests.csv", "request,source,target,time_s,departure_s,delay\na,0,1,0,0,1\n")
    offers = write("offers.csv", "offer,source,target,departure_s,delay,detour\na,0,1,0,1,1\n")
    pooling, carpool = f"dispatch simulate --fleet 1 --requests {requests}", f"carpool match --offers {offers} --requests {requests}"
    for command, flag, most in [
        (QUERY, "--walk-speed", 100),
        (QUERY, "--window", 1440),
        (pooling, "--walk-radius", 1800),
        (pooling, "--max-wait", 86_400),
        (pooling, "--stop-time", 3600),
        (pooling, "--trip-factor", 1000),
        (pooling, "--capacity", 10_000),
        (carpool, "--slot", 86_400),
        (carpool, "--walk-radius", 1800),
    ]:
        limit(flag, most, most + 1, "error", lambda value: hullway(f"{command} {flag} {value}"))


def requests():
    command = [HULLWAY, "serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--timeout", "600", "--log-level", "error"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        address = next(line.split("//")[-1].strip() for line in server.stdout if line.startswith("http"))

        def ask(path, body=None):
            connection = http.client.HTTPConnection(address)
            connection.request("POST" if body else "GET", path, body)
            response = connection.getresponse()
            assert response.status in (200, 400), response.status
            return response.status == 200, response.read().decode()

        many = lambda count: json.dumps({"one": "vertex:0", "many": ["vertex:1"] * count, "time": "100"})
        path = "/api/experimental/one-to-many-intermodal"
        try:
            limit("places", 10_000, 10_001, "10000", lambda count: ask(path, many(count)))
            limit("a request's body", MIB, MIB + 1, "1 MiB", lambda size: ask(path, many(1).ljust(size)))
            limit("a search's text", 1000, 1001, "1000", lambda size: ask(f"/api/v1/geocode?text={'a' * size}"))
        finally:
            server.terminate()


def history(rows, copies=1):
    """Two snapshots and then copies of `rows`, through a pipe."""
    write("start.csv", "timestamp,station_id,bikes,note\n1700000000,0,1\n1700003600,0,2\n")
    with subprocess.Popen(["cat", "start.csv", *[write("rows.csv", rows)] * copies], stdout=subprocess.PIPE) as source:
        return hullway("rebalance forecast --timezone UTC --model mean --history /dev/stdin", source.stdout)


def platforms(count):
    stops = "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\nA,A,50,8\nB,B,50.01,8\nS,S,50,8,1\n"
    stops += "".join(f"{own},P,50,8,0,S\n" for own in range(count))
    return feed(stops=stops, transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nS,S,2,60\n")


def large():
    reading = "1700003600,0,2,"
    limit("a table's millions of lines", 999, 1001, "rows", lambda count: history("\n" * 10**6, count))
    limit("a table's MiB", 65_520, 65_536, "64 GiB", lambda size: history((reading.ljust(MIB // 2 - 1, "x") + "\n") * 16, size // 8))
    limit("a history's millions of rows", 399, 400, "entries", lambda count: history(f"{reading}\n" * 10**6, count))
    diagonal = lambda count: "".join(f"{1_700_000_000 + 3600 * own},{own},1\n" for own in range(count))
    limit("snapshots and stations", 20_000, 20_001, "snapshots", lambda count: history(diagonal(count)))
    limit("a day's departures", 168 * 3600, 174 * 3600, "250", each_second)
    limit("stops in one place", 7000, 7100, "50", crowd)
    limit("platforms of one station", 7071, 7072, "pairs", platforms)


if "--large" in sys.argv:
    large()
else:
    files()
    assert hullway(f"build {tables(3)}")[0]
    live_files()
    flags()
    requests()
sys.exit("\n".join(failures) or None)
