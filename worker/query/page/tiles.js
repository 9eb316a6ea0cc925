// The base map: the network's own streets, lines, stops and stations. Each tile is painted once.

import { decode, get } from "./api.js";
import { dot, stroke } from "./paint.js";
import { TILE, distance, project } from "./view.js";

const CLOSE_ZOOM = 13;
const STOP_COLOUR = "#6b7885";
const KEPT_TILES = 60;
const PARALLEL_REQUESTS = 4;
const RETRY_MILLISECONDS = 3000;

export class BaseMap {
  // From the least recently shown. A tile that is still loading is `null`.
  #tiles = new Map();
  #loading = 0;
  #shown = [];
  // The stops on the map, the busiest first.
  #stops = [];

  constructor(view, network) {
    Object.assign(this, { view, network });
  }

  draw(context) {
    const zoom = Math.round(this.view.zoom);
    const corners = [[0, 0], this.view.size].map((pixel) => this.view.positionAt(pixel));
    const [first, last] = corners.map((corner) =>
      corner.map((value) => Math.min(2 ** zoom - 1, Math.max(0, Math.floor(value * 2 ** zoom)))),
    );
    this.#shown = [];
    for (let y = first[1]; y <= last[1]; y++) {
      for (let x = first[0]; x <= last[0]; x++) this.#drawTile(context, zoom, x, y);
    }
  }

  drawPlaces(context, opacity) {
    context.globalAlpha = opacity;
    const toPixel = this.view.projector();
    const isClose = this.view.zoom >= CLOSE_ZOOM;
    for (const station of this.#shown.flatMap((tile) => tile.stations)) {
      // Stations of competing operators may stand on one spot.
      const [[x, y], turn] = [toPixel(station.position), station.operator * 2.4 + 0.8];
      const [colour, radius] = [this.network.operators[station.operator]?.colour, isClose ? 4 : 2.5];
      dot(context, [x + 2 * radius * Math.cos(turn), y + 2 * radius * Math.sin(turn)], radius, colour, "#fff", 1);
    }
    const stops = this.#shown.flatMap((tile) => tile.stops).sort((a, b) => b.importance - a.importance);
    this.#stops = stops.map((stop) => ({ ...stop, pixel: toPixel(stop.position), isMarked: isClose }));
    if (isClose) for (const { pixel } of this.#stops) dot(context, pixel, 3.5, "#fff", STOP_COLOUR);
  }

  // From afar, only the stops whose names find room are marked.
  drawNames(context, labels) {
    const style = { font: "11px system-ui, sans-serif", colour: "#55626e", gap: 7, room: this.view.zoom < 14 ? 20 : 5 };
    for (const stop of this.#stops.slice(0, 400)) {
      if (!labels.write(stop.name, stop.pixel, style) || stop.isMarked) continue;
      stop.isMarked = true;
      dot(context, stop.pixel, 2.5, "#fff", STOP_COLOUR);
    }
  }

  stopNear(pixel) {
    return this.#stops.find((stop) => stop.isMarked && distance(stop.pixel, pixel) < 8);
  }

  // Until a tile has come, the part of a coarser one or its four finer ones stand in for it.
  #drawTile(context, zoom, x, y) {
    const key = `${zoom}/${x}/${y}`;
    if (!this.#tiles.has(key)) this.#load(key, zoom);
    const toPixel = this.view.projector();
    const [[left, top], [right, bottom]] = [0, 1].map((step) =>
      toPixel([(x + step) / 2 ** zoom, (y + step) / 2 ** zoom]).map(Math.round),
    );
    for (let up = 0; up <= Math.min(zoom, 4); up++) {
      const tile = this.#use(`${zoom - up}/${x >> up}/${y >> up}`);
      if (!tile) continue;
      if (!this.#shown.includes(tile)) this.#shown.push(tile);
      const part = tile.image.width / 2 ** up;
      const source = [(x % 2 ** up) * part, (y % 2 ** up) * part, part, part];
      return context.drawImage(tile.image, ...source, left, top, right - left, bottom - top);
    }
    const half = (right - left) / 2;
    for (const [across, down] of [[0, 0], [0, 1], [1, 0], [1, 1]]) {
      const tile = this.#use(`${zoom + 1}/${2 * x + across}/${2 * y + down}`);
      if (tile) context.drawImage(tile.image, left + across * half, top + down * half, half, half);
    }
  }

  #use(key) {
    const tile = this.#tiles.get(key);
    if (tile && this.#tiles.delete(key)) this.#tiles.set(key, tile);
    return tile;
  }

  async #load(key, zoom) {
    if (this.#loading >= PARALLEL_REQUESTS) return;
    this.#loading++;
    this.#tiles.set(key, null);
    try {
      const tile = await get(`map/tiles/${key}`);
      const located = (place) => ({ ...place, position: project([place.lat, place.lon]) });
      const [stops, stations] = [tile.stops.map(located), tile.stations.map(located)];
      this.#tiles.set(key, { image: paint(tile, zoom), stops, stations });
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
      this.#tiles.delete(key);
    }
    this.#loading--;
    const needed = this.view.size.reduce((count, length) => count * (length / TILE * 1.5 + 2), 2);
    if (this.#tiles.size > Math.max(KEPT_TILES, needed)) this.#tiles.delete(this.#tiles.keys().next().value);
    this.view.redraw();
  }
}

function paint(tile, zoom) {
  const image = document.createElement("canvas");
  image.width = image.height = Math.round(TILE * Math.min(2, Math.max(1.5, devicePixelRatio)));
  const context = image.getContext("2d");
  context.scale(image.width / tile.extent, image.width / tile.extent);
  context.lineCap = context.lineJoin = "round";
  const pixel = tile.extent / TILE;
  const [paths, roads] = [tile.paths, tile.roads].map((lines) => lines.map((line) => decode(line)));
  const width = pixel * Math.min(10, 0.8 * 1.55 ** (zoom - 11));
  stroke(context, paths, "#d5d8c8", Math.min(width * 0.6, 1.5 * pixel));
  if (zoom >= 13) stroke(context, roads, "#cdc8ba", width + 1.6 * pixel);
  stroke(context, roads, zoom >= 13 ? "#fff" : "#cfcabd", width);
  for (const { colour, isRail, hops } of tile.lines) {
    // Hops are straight lines from stop to stop, which would mislead among the streets from close by.
    if (zoom >= (isRail ? 15 : 12)) continue;
    context.globalAlpha = isRail ? 0.4 : 0.25;
    stroke(context, hops.map((hop) => decode(hop)), colour, pixel * (isRail ? 2 : 1));
  }
  return image;
}
