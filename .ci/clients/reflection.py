"""Plans journeys with no generated code. Usage: reflection.py HOST:PORT answers.csv"""

import csv
import sys

import grpc
from stubs import connect

call = connect(sys.argv[1], "hullway.v1.Planner")

with open(sys.argv[2], newline="") as file:
    rows = list(csv.DictReader(file))[:100]
assert rows
for row in rows:
    source, target, time = f"vertex:{row['source']}", f"vertex:{row['target']}", row["departure_s"]
    plan = call("Plan", from_place=source, to_place=target, time=time)
    assert " ".join(f"{journey.trips}:{journey.arrival}" for journey in plan.journeys) == row["pareto"], row
    assert all(leg.polyline for journey in plan.journeys for leg in journey.legs)
    [matrix] = call("Matrix", from_places=[source], to_places=[target], time=time)
    assert " ".join(f"{best.trips}:{int(time) + best.seconds}" for best in matrix.cells[0].best) == row["pareto"]

try:
    call("Plan", from_place="Atlantis", to_place=target, time=time)
    sys.exit("an unknown place got an answer")
except grpc.RpcError as error:
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT and "Atlantis" in error.details()
