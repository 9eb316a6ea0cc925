"""Plans journeys with no generated code. Usage: reflection.py HOST:PORT answers.csv"""

import csv
import sys

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

channel = grpc.insecure_channel(sys.argv[1])
database = ProtoReflectionDescriptorDatabase(channel)
assert "hullway.v1.Planner" in database.get_services()
service = DescriptorPool(database).FindServiceByName("hullway.v1.Planner")


def call(name, **fields):
    method = service.methods_by_name[name]
    request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
    kind = channel.unary_stream if method.server_streaming else channel.unary_unary
    stub = kind(f"/{service.full_name}/{name}", request.SerializeToString, response.FromString)
    return stub(request(**fields), timeout=120)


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
