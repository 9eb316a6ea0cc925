// What is drawn over the base map: areas, the selected journey and the two ends.

import { decode } from "./api.js";
import { legKind, legStyle } from "./format.js";
import { INK, dot, stroke } from "./paint.js";
import { project } from "./view.js";

export const REACH_COLOURS = ["#f2c200", "#57b85c", "#1f9a9a", "#4a5fb0"];
export const PIN_RADIUS = 12;

export const positionsOf = ({ points, precision }) => decode(points, precision).map(project);

// Areas come as the centres of grid cells. Their discs merge into one smooth shape.
function discs(view, positions, cellMetres) {
  const radius = Math.max(1.5, cellMetres * view.pixelsPerMetre() * 1.15);
  const [toPixel, [width, height]] = [view.projector(), view.size];
  const isVisible = ([x, y]) => x > -radius && y > -radius && x < width + radius && y < height + radius;
  return { radius, pixels: positions.map(toPixel).filter(isVisible) };
}

const sheet = document.createElement("canvas");

// Paints opaque shapes on a sheet and lays that over the map, so that overlaps do not show.
function translucent(context, view, opacity, shapes) {
  [sheet.width, sheet.height] = view.size;
  const paper = sheet.getContext("2d");
  for (const { radius, pixels, colour } of shapes) {
    paper.globalCompositeOperation = colour ? "source-over" : "destination-out";
    for (const pixel of pixels) dot(paper, pixel, radius, colour ?? INK);
  }
  context.globalAlpha = opacity;
  context.drawImage(sheet, 0, 0);
}

export function drawReach(context, view, { cellMetres, bands }) {
  const shapes = bands.map((band, index) => ({ ...discs(view, band, cellMetres), colour: REACH_COLOURS[index] }));
  translucent(context, view, 0.4, shapes.reverse());
}

export function drawHull(context, view, { cellMetres, cells, colour }) {
  const inside = discs(view, cells, cellMetres);
  translucent(context, view, 0.16, [{ ...inside, colour }]);
  translucent(context, view, 0.7, [{ ...inside, radius: inside.radius + 1.5, colour }, inside]);
}

export function drawJourney(context, view, journey) {
  const toPixel = view.projector();
  const legs = journey.legs.map((leg) => ({ leg, line: leg.positions.map(toPixel), ...legStyle(leg) }));
  for (const { line } of legs) stroke(context, [line], "#fff", 9);
  // A colour too pale for white text needs an edge on the map too.
  for (const { line } of legs.filter(({ text }) => text !== "#fff")) stroke(context, [line], INK, 7);
  for (const { leg, line, colour } of legs) {
    stroke(context, [line], colour, 5, legKind(leg) === "walk" ? [0, 8] : []);
    if (legKind(leg) === "bike") stroke(context, [line], "#fff", 1.5, [3, 6]);
    for (const stop of leg.intermediateStops ?? []) dot(context, toPixel(project([stop.lat, stop.lon])), 1.8, "#fff");
  }
  for (const { leg, line, colour } of legs.filter(({ leg }) => legKind(leg) !== "walk")) {
    for (const pixel of [line[0], line.at(-1)]) dot(context, pixel, legKind(leg) === "bike" ? 4.5 : 5.5, "#fff", colour, 2.5);
  }
}

// Names the places where the journey starts, changes and ends. They go before the base map's names.
export function labelJourney(labels, view, journey) {
  const toPixel = view.projector();
  const style = { font: "600 13px system-ui, sans-serif", colour: INK, gap: PIN_RADIUS + 4, room: 1 };
  labels.reserveLine(journey.legs.flatMap((leg) => leg.positions).map(toPixel));
  const places = journey.legs.flatMap((leg) => [leg.from, leg.to]);
  for (const type of ["TRANSIT", "BIKESHARE"]) {
    for (const place of places.filter(({ vertexType }) => vertexType === type)) {
      labels.write(place.name, toPixel(project([place.lat, place.lon])), style);
    }
  }
}

export function drawPin(context, pixel, letter) {
  dot(context, pixel, PIN_RADIUS, INK, "#fff", 2.5);
  Object.assign(context, { font: "700 13px system-ui, sans-serif", fillStyle: "#fff", textAlign: "center", textBaseline: "middle" });
  context.fillText(letter, pixel[0], pixel[1] + 0.5);
}
