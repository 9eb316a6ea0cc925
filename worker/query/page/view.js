// A canvas that pans and zooms by mouse, touch and keyboard, and has its layers draw on it.
// Positions are Web Mercator, from 0 to 1. At zoom 0 the world is one tile wide.

export const TILE = 512;
const [MIN_ZOOM, MAX_ZOOM] = [2, 18];
// The pixels at the top that the layers' switches cover.
const COVERED = 48;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export function project([lat, lon]) {
  const radians = (clamp(lat, -85, 85) * Math.PI) / 180;
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan(radians)) / (2 * Math.PI)];
}

function unproject([x, y]) {
  return [(Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI, (x - 0.5) * 360];
}

function rangesOf(positions) {
  const edge = (pick, axis) => positions.reduce((best, next) => pick(best, next[axis]), positions[0][axis]);
  return [0, 1].map((axis) => [edge(Math.min, axis), edge(Math.max, axis)]);
}

export class MapView {
  centre = [0.5, 0.5];
  zoom = MIN_ZOOM;
  // Functions of the drawing context, from the bottom up.
  layers = [];
  // Called with a pixel that was clicked.
  onPick = () => {};
  // Called with a pixel that was pressed. May return `{move, drop}` to drag something instead of the map.
  onGrab = () => undefined;
  #pointers = new Map();
  #gesture;
  #frame;

  constructor(canvas) {
    this.canvas = canvas;
    new ResizeObserver(() => this.redraw()).observe(canvas);
    canvas.addEventListener("pointerdown", (event) => this.#press(event));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("pointerup", (event) => this.#release(event));
    canvas.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    canvas.addEventListener("keydown", (event) => this.#key(event));
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  get scale() {
    return TILE * 2 ** this.zoom;
  }

  get #middle() {
    return this.size.map((length) => length / 2);
  }

  // A function from positions to pixels, good until the map moves.
  projector() {
    const [scale, middle, centre] = [this.scale, this.#middle, this.centre];
    return ([x, y]) => [(x - centre[0]) * scale + middle[0], (y - centre[1]) * scale + middle[1]];
  }

  positionAt(pixel) {
    return pixel.map((offset, axis) => this.centre[axis] + (offset - this.#middle[axis]) / this.scale);
  }

  degreesAt(pixel) {
    return unproject(this.positionAt(pixel));
  }

  pixelsPerMetre() {
    return this.scale / (40_075_000 * Math.cos((unproject(this.centre)[0] * Math.PI) / 180));
  }

  shows(positions) {
    const inside = (pixel) => pixel.every((offset, axis) => offset > 16 + axis * COVERED && offset < this.size[axis] - 16);
    return positions.map(this.projector()).every(inside);
  }

  // How much of the map's width or height the positions span.
  share(positions) {
    return Math.max(...rangesOf(positions).map(([low, high], axis) => ((high - low) * this.scale) / this.size[axis]));
  }

  fit(positions, margin) {
    const ranges = rangesOf(positions);
    const scales = ranges.map(([low, high], axis) => Math.max(this.size[axis] - 2 * margin - axis * COVERED, 50) / (high - low));
    this.centre = ranges.map(([low, high]) => (low + high) / 2);
    this.zoom = clamp(Math.log2(Math.min(...scales) / TILE), MIN_ZOOM, 15);
    this.pan([0, COVERED / 2]);
  }

  pan(pixels) {
    this.centre = this.centre.map((value, axis) => clamp(value - pixels[axis] / this.scale, 0, 1));
    this.redraw();
  }

  zoomBy(steps, pixel = this.#middle) {
    const anchor = this.positionAt(pixel);
    this.zoom = clamp(this.zoom + steps, MIN_ZOOM, MAX_ZOOM);
    this.pan(this.projector()(anchor).map((moved, axis) => pixel[axis] - moved));
  }

  redraw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = undefined;
      [this.canvas.width, this.canvas.height] = this.size.map((length) => Math.round(length * devicePixelRatio));
      const context = this.canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      context.lineCap = context.lineJoin = "round";
      for (const draw of this.layers) {
        context.save();
        draw(context);
        context.restore();
      }
    });
  }

  #press(event) {
    const pixel = [event.offsetX, event.offsetY];
    this.canvas.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, pixel);
    const alone = this.#pointers.size === 1 && event.button === 0;
    this.#gesture = alone ? { start: pixel, held: this.onGrab(pixel) } : { moved: true };
  }

  #move(event) {
    const [before, now] = [this.#pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
    if (!before) return;
    const gesture = this.#gesture;
    gesture.moved ||= distance(gesture.start, now) > 5;
    if (!gesture.moved) return;
    this.#pointers.set(event.pointerId, now);
    if (gesture.held) return gesture.held.move(now);
    const other = [...this.#pointers.values()].find((pixel) => pixel !== now);
    if (!other) return this.pan([now[0] - before[0], now[1] - before[1]]);
    this.zoomBy(Math.log2((distance(other, now) + 1) / (distance(other, before) + 1)), other);
  }

  #release(event) {
    if (!this.#pointers.delete(event.pointerId)) return;
    const pixel = [event.offsetX, event.offsetY];
    if (this.#gesture.moved) this.#gesture.held?.drop(pixel);
    else if (!this.#gesture.held) this.onPick(pixel);
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode ? event.deltaY * 30 : event.deltaY;
    this.zoomBy(clamp(-pixels / 200, -1, 1), [event.offsetX, event.offsetY]);
  }

  #key(event) {
    const step = event.shiftKey ? 8 : 64;
    const action = {
      ArrowLeft: () => this.pan([step, 0]),
      ArrowRight: () => this.pan([-step, 0]),
      ArrowUp: () => this.pan([0, step]),
      ArrowDown: () => this.pan([0, -step]),
      "+": () => this.zoomBy(0.5),
      "=": () => this.zoomBy(0.5),
      "-": () => this.zoomBy(-0.5),
      Enter: () => this.onPick(this.#middle),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
