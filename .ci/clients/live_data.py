"""Invents live data for Milan: every trip is late, and BikeMi has counts, loose bikes and zones. Usage: live_data.py MILAN FOLDER"""

import json
import os
import sys
import time
import zipfile

sys.path.insert(0, "benches")
from live import field, rows

milan, folder = sys.argv[1:]
os.makedirs(f"{folder}/bikemi")


def write(name, **data):
    with open(f"{folder}/bikemi/{name}.json", "w") as file:
        json.dump({"version": "3.0", "data": data}, file)


def zone(name, west, south, east, north, **rule):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}, "properties": {"name": name, "rules": [rule]}}


trips = rows(zipfile.ZipFile(f"{milan}/gtfs.zip").extract("trips.txt", folder))
late = (field(2, field(3, field(1, field(1, trip["trip_id"].encode()) + field(3, b"20141020")) + field(5, 180))) for trip in trips)
with open(f"{folder}/delays.pb", "wb") as file:
    file.write(field(1, field(3, int(time.time()))) + b"".join(late))

stations = rows(f"{milan}/stations-bikemi-2026.csv")
counts = ({"station_id": own["station_id"], "num_vehicles_available": at % 9, "num_docks_available": at % 13} for at, own in enumerate(stations))
write("station_information", stations=stations)
write("station_status", stations=list(counts))
write("vehicle_status", vehicles=[{"vehicle_id": at, "lat": 45.451 + at % 7 / 250, "lon": 9.165 + at / 1000} for at in range(50)])
zones = [
    zone("Cathedral", 9.186, 45.462, 9.194, 45.466, ride_end_allowed=False, ride_through_allowed=False),
    zone("Park", 9.171, 45.470, 9.180, 45.476, ride_end_allowed=False),
    zone("Centre", 9.16, 45.448, 9.22, 45.484, ride_end_allowed=True),
]
write("geofencing_zones", geofencing_zones={"features": zones}, global_rules=[{"ride_end_allowed": False}])
