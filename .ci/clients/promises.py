"""Books a pooled ride and a carpool seat, or finds them kept. Usage: promises.py HOST:PORT make|find"""

import sys
import time

from stubs import connect

dispatch, carpool = (connect(sys.argv[1], f"hullway.v1.{name}") for name in ["Dispatch", "Carpool"])
ends = {"from_place": "vertex:0", "to_place": "vertex:1"}

if sys.argv[2] == "make":
    dispatch("AddVehicle", vehicle="van", place="vertex:0", capacity=4)
    dispatch("RequestRide", key="ride", **ends)
    trip = {**ends, "departure": str(int(time.time()) + 86_400)}
    carpool("Offer", id="car", **trip)
    carpool("Book", id="seat", rides=carpool("Match", **trip).rides)

ride = dispatch("GetRide", key="ride")
assert (ride.vehicle, ride.pickup.time, ride.dropoff.time) == ("van", 60, 160), ride
assert [booking.id for booking in carpool("GetOffer", id="car").bookings] == ["seat"]
