// Shapes on a canvas, in pixels.

export const INK = "#14304a";

export function stroke(context, lines, colour, width, dashes = []) {
  context.beginPath();
  for (const line of lines) {
    line.forEach(([x, y], index) => (index ? context.lineTo(x, y) : context.moveTo(x, y)));
  }
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dashes);
  context.stroke();
  context.setLineDash([]);
}

export function dot(context, [x, y], radius, fill, outline, outlineWidth = 1.5) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: fill, strokeStyle: outline ?? fill, lineWidth: outlineWidth });
  context.fill();
  if (outline) context.stroke();
}

// Writes names beside their points, and leaves out those that would cover an earlier one.
export class Labels {
  #taken = [];
  #written = [];

  constructor(context, size) {
    Object.assign(this, { context, size });
  }

  reserve([x, y], radius) {
    this.#taken.push([x - radius, y - radius, x + radius, y + radius]);
  }

  reserveLine(pixels) {
    let last;
    pixels.slice(1).forEach(([x, y], index) => {
      const [startX, startY] = pixels[index];
      const steps = Math.min(200, Math.ceil(Math.hypot(x - startX, y - startY) / 10));
      for (let step = 0; step < steps; step++) {
        const here = [startX + ((x - startX) * step) / steps, startY + ((y - startY) * step) / steps];
        if (!last || Math.hypot(here[0] - last[0], here[1] - last[1]) > 8) this.reserve((last = here), 4);
      }
    });
  }

  // `room` is the space to keep free around the name. Returns whether it was written.
  write(name, [x, y], { font, colour, gap, room }) {
    if (this.#written.some((other) => other.name === name && Math.hypot(other.x - x, other.y - y) < 240)) return false;
    const { context, size } = this;
    Object.assign(context, { font, fillStyle: colour, strokeStyle: "#fffffff0", lineWidth: 3.5, textBaseline: "middle" });
    const width = context.measureText(name).width;
    const places = [[x + gap, y], [x - gap - width, y], [x - width / 2, y - gap - 8], [x - width / 2, y + gap + 8]];
    const boxes = places.map(([left, middle]) => [left, middle - 7, left + width, middle + 7]);
    const isOnMap = (box) => box[0] > 0 && box[1] > 0 && box[2] < size[0] && box[3] < size[1];
    const overlap = (a, b) => a[0] - room < b[2] && b[0] < a[2] + room && a[1] - room < b[3] && b[1] < a[3] + room;
    const box = boxes.find((box) => isOnMap(box) && !this.#taken.some((other) => overlap(box, other)));
    if (!box) return false;
    context.strokeText(name, box[0], box[1] + 7);
    context.fillText(name, box[0], box[1] + 7);
    this.#taken.push(box);
    this.#written.push({ name, x, y });
    return true;
  }
}
