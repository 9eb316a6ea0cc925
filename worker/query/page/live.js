// Stations, vehicles and zones as the live feeds have them, for the part of the map in view.

import { get, latestOnly } from "./api.js";
import { byId } from "./dom.js";
import { positionsOf } from "./overlays.js";
import { INK, dot } from "./paint.js";
import { project } from "./view.js";

const REFRESH_MILLISECONDS = 15_000;
const FORBIDDEN = "#c92a2a";
const CLOSED = "#9aa5b1";
// From this scale on, a station shows its number of bikes.
const COUNTED_PIXELS_PER_METRE = 0.12;

export class LiveLayer {
  #signal = latestOnly();
  #rentals;
  #shown;
  #timer;

  constructor(view) {
    this.view = view;
  }

  // Does nothing on a server without live feeds.
  async start() {
    if (!(await this.#showStatus())) return;
    byId("live-label").hidden = false;
    byId("live").addEventListener("change", () => this.view.redraw());
    setInterval(() => Promise.allSettled([this.#showStatus(), this.#load()]), REFRESH_MILLISECONDS);
    this.isOn = true;
    this.view.redraw();
  }

  async #showStatus() {
    const { feeds } = await get("live");
    const state = ({ inUse, ageSeconds }) => (inUse ? `${ageSeconds ?? 0} s old` : "out of date");
    byId("live-label").title = feeds.map((feed) => `${feed.feed}: ${state(feed)}`).join("\n");
    byId("live-label").classList.toggle("stale", feeds.some(({ inUse }) => !inUse));
    return feeds.length;
  }

  #corners() {
    const clamp = ([lat, lon]) => [lat, Math.max(-180, Math.min(180, lon))].map((value) => value.toFixed(4)).join();
    return [[0, 0], this.view.size].map((pixel) => clamp(this.view.degreesAt(pixel)));
  }

  async #load() {
    const [min, max] = this.#corners();
    const rentals = await get("api/v1/rentals", { min, max }, this.#signal());
    const colours = new Map(rentals.providers.map(({ id, color }) => [id, color]));
    for (const item of [...rentals.stations, ...rentals.vehicles, ...rentals.zones]) item.colour = colours.get(item.providerId);
    for (const zone of rentals.zones) zone.polygons = zone.area.map((rings) => rings.map(positionsOf));
    rentals.zones.sort((a, b) => a.z - b.z);
    this.#rentals = rentals;
    this.view.redraw();
  }

  draw(context) {
    if (!this.isOn || !byId("live").checked) return;
    if (this.#shown !== this.#corners().join()) {
      this.#shown = this.#corners().join();
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#load().catch(() => {}), 200);
    }
    const toPixel = this.view.projector();
    const at = ({ lat, lon }) => toPixel(project([lat, lon]));
    for (const zone of this.#rentals?.zones ?? []) drawZone(context, zone, toPixel);
    for (const vehicle of this.#rentals?.vehicles ?? []) drawVehicle(context, at(vehicle), vehicle);
    const showsCounts = this.view.pixelsPerMetre() > COUNTED_PIXELS_PER_METRE;
    for (const station of this.#rentals?.stations ?? []) drawStation(context, at(station), station, showsCounts);
  }
}

function drawZone(context, { polygons, colour, rules }, toPixel) {
  const paint = rules[0].rideEndAllowed ? colour : FORBIDDEN;
  for (const rings of polygons) {
    const path = new Path2D();
    for (const ring of rings) {
      ring.map(toPixel).forEach(([x, y], index) => (index ? path.lineTo(x, y) : path.moveTo(x, y)));
      path.closePath();
    }
    Object.assign(context, { fillStyle: paint, strokeStyle: paint, lineWidth: 1.5, globalAlpha: 0.1 });
    context.fill(path, "evenodd");
    context.globalAlpha = 1;
    context.stroke(path);
  }
}

function drawVehicle(context, [x, y], { formFactor, colour }) {
  if (formFactor !== "CAR") return dot(context, [x, y], 2.5, colour, "#fff", 1);
  Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1 });
  context.fillRect(x - 3, y - 3, 6, 6);
  context.strokeRect(x - 3, y - 3, 6, 6);
}

// An empty station is hollow, and one that takes no bike back has a red ring.
function drawStation(context, pixel, station, showsCount) {
  const [bikes, docks] = [station.vehicleTypesAvailable.bike, station.vehicleDocksAvailable.bike];
  if (bikes === undefined) return;
  const canRent = station.isRenting && bikes > 0;
  const ring = station.isReturning && docks !== 0 ? (canRent ? "#fff" : CLOSED) : FORBIDDEN;
  dot(context, pixel, showsCount ? 9 : 4, canRent ? station.colour : "#fff", ring);
  if (!showsCount) return;
  Object.assign(context, { font: "600 10px system-ui, sans-serif", fillStyle: canRent ? "#fff" : INK, textAlign: "center", textBaseline: "middle" });
  context.fillText(bikes, pixel[0], pixel[1] + 0.5);
}
