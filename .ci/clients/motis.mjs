// Calls each endpoint through the published client. Usage: node motis.mjs URL [live]
import assert from "node:assert/strict";
import * as motis from "@motis-project/motis-client";

const baseUrl = process.argv[2];
const [fromPlace, toPlace, time] = ["45.4862,9.2043", "45.4520,9.1700", "2014-10-20T08:00:00+02:00"];

// The client's own schemas say which fields it may rely on.
function conforms(value, schema) {
  if (schema.$ref) return conforms(value, motis[`${schema.$ref.split("/").at(-1)}Schema`]);
  if (schema.enum) assert.ok(schema.enum.includes(value), `${value} is not in ${schema.enum}`);
  if (schema.items) value.forEach((item) => conforms(item, schema.items));
  if (["string", "number", "boolean"].includes(schema.type)) assert.equal(typeof value, schema.type);
  for (const name of schema.required ?? []) assert.ok(name in value, `${name} is missing`);
  for (const [name, field] of Object.entries(schema.properties ?? {})) {
    if (name in value) conforms(value[name], field);
  }
}

async function call(endpoint, request) {
  const { data, error } = await endpoint({ baseUrl, ...request });
  assert.equal(error, undefined);
  return data;
}

async function timetable() {
  const first = await call(motis.plan, { query: { fromPlace, toPlace, time } });
  assert.ok(first.itineraries.length >= 5);
  for (const itinerary of [...first.direct, ...first.itineraries]) {
    conforms(itinerary, motis.ItinerarySchema);
    assert.ok(new Date(itinerary.startTime) >= new Date(time));
    assert.ok(itinerary.legs.every((leg) => leg.legGeometry.length > 0));
  }
  assert.ok(first.direct[0].legs.some((leg) => leg.mode === "RENTAL"));

  const next = await call(motis.plan, { query: { fromPlace, toPlace, time, pageCursor: first.nextPageCursor } });
  assert.ok(next.itineraries[0].startTime > first.itineraries.at(-1).startTime);

  const modes = { transitModes: ["SUBWAY", "TRAM"], directModes: ["WALK"], maxPreTransitTime: 900, maxTransfers: 1 };
  const narrow = await call(motis.plan, { query: { fromPlace, toPlace, time, arriveBy: true, ...modes } });
  const used = new Set(narrow.itineraries.flatMap((itinerary) => itinerary.legs.map((leg) => leg.mode)));
  assert.ok(used.has("SUBWAY") && [...used].every((mode) => ["WALK", ...modes.transitModes].includes(mode)));
  assert.ok(narrow.itineraries.every((itinerary) => new Date(itinerary.endTime) <= new Date(time)));

  const [stop] = await call(motis.geocode, { query: { text: "duomo", type: ["STOP"] } });
  conforms(stop, motis.MatchSchema);
  const reach = await call(motis.oneToAll, { query: { one: stop.id, time, maxTravelTime: 15 } });
  conforms(reach, motis.ReachableSchema);
  assert.ok(reach.all.length > 10 && reach.all.every(({ duration }) => duration <= 15));

  const semicolon = (place) => place.replace(",", ";");
  const many = await call(motis.oneToManyIntermodal, { query: { one: semicolon(fromPlace), many: [semicolon(toPlace), stop.id], time } });
  conforms(many, motis.OneToManyIntermodalResponseSchema);
  assert.equal(many.street_durations[0].duration, first.direct[0].duration);
  assert.deepEqual(await call(motis.oneToManyIntermodalPost, { body: { one: fromPlace, many: [toPlace, stop.id], time } }), many);

  const rentals = await call(motis.rentals, { query: { point: toPlace, radius: 600 } });
  conforms(rentals.stations[0], motis.RentalStationSchema);
  conforms(rentals.providers[0], motis.RentalProviderSchema);
  conforms(rentals.providerGroups[0], motis.RentalProviderGroupSchema);

  const refused = await motis.plan({ baseUrl, query: { fromPlace, toPlace, time, pedestrianProfile: "WHEELCHAIR" } });
  assert.equal(refused.response.status, 400);
  assert.match(refused.error.error, /pedestrianProfile/);
}

async function live() {
  const { providers, stations, vehicles, zones } = await call(motis.rentals, { query: { min: "45.4,9.1", max: "45.6,9.3" } });
  const lists = [[providers, "Provider"], [stations, "Station"], [vehicles, "Vehicle"], [zones, "Zone"]];
  for (const [items, kind] of lists) items.forEach((item) => conforms(item, motis[`Rental${kind}Schema`]));
  assert.deepEqual(new Set(vehicles.map(({ formFactor }) => formFactor)), new Set(["BICYCLE", "CAR"]));
  for (const { providerId, typeId } of vehicles) {
    assert.ok(providers.find(({ id }) => id === providerId).vehicleTypes.some(({ id }) => id === typeId));
  }
  assert.ok(stations.some(({ numVehiclesAvailable }) => numVehiclesAvailable === 8));
  const [ban, area] = ["Cathedral", "Centre"].map((name) => zones.find((zone) => zone.name === name));
  assert.ok(ban.z > area.z && !ban.rules[0].rideThroughAllowed && area.rules[0].rideEndAllowed);
  assert.deepEqual([ban.bbox, ban.area[0][0].precision, ban.area[0][0].length], [[9.186, 45.462, 9.194, 45.466], 6, 5]);
  assert.ok(providers.every(({ defaultRestrictions }) => !defaultRestrictions.rideEndAllowed));

  const { direct } = await call(motis.plan, { query: { fromPlace, toPlace, time, timetableView: false } });
  conforms(direct[0], motis.ItinerarySchema);
  assert.ok(direct[0].legs.some((leg) => leg.rental?.formFactor === "CAR"));
  const { itineraries } = await call(motis.plan, { query: { fromPlace, toPlace, time, directModes: ["WALK"] } });
  const ride = itineraries[0].legs.find((leg) => leg.tripId);
  conforms(ride, motis.LegSchema);
  assert.ok(ride.realTime && new Date(ride.endTime) - new Date(ride.scheduledEndTime) === 180_000);
}

await (process.argv[3] === "live" ? live() : timetable());
