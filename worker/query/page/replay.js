// Replays a day from `hullway dispatch simulate --replay`. The file never leaves the browser.

import { byId, element } from "./dom.js";
import { dot } from "./paint.js";
import { project } from "./view.js";

// Vehicles by their seats taken, and then riders outside a vehicle.
const KINDS = [["empty", "#8794a1"], ["with one", "#0072b2"], ["with more", "#009e73"], ["walk or wait", "#d55e00"]];
const RIDER = 3;

const between = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);

function trackOf(steps) {
  const [track, sums] = [{ times: [], positions: [], seats: [] }, [0, 0, 0, 0]];
  steps.forEach((step, index) => {
    sums[index % 4] += step;
    if (index % 4 < 3) return;
    track.times.push(sums[0]);
    track.positions.push(project([sums[1] / 1e5, sums[2] / 1e5]));
    track.seats.push(sums[3]);
  });
  return track;
}

function vehicleAt({ times, positions, seats }, time) {
  let [last, after] = [0, times.length];
  while (after - last > 1) {
    const middle = (last + after) >> 1;
    if (times[middle] <= time) last = middle;
    else after = middle;
  }
  const isMoving = after < times.length && times[last] <= time;
  const share = isMoving ? (time - times[last]) / (times[after] - times[last]) : 0;
  return { position: between(positions[last], positions[isMoving ? after : last], share), kind: Math.min(seats[last], 2) };
}

async function read(file) {
  try {
    const day = JSON.parse(await file.text());
    const riders = day.riders.map(([from, start, to, end]) => ({ from: project(from), start, to: project(to), end }));
    if (day.hullway_replay === 1 && riders.length) return { tracks: day.vehicles.map(trackOf), riders };
  } catch {
    // The message below says more than the parser's.
  }
  throw new Error(`The file ${file.name} holds no rides to replay. Write one with: hullway dispatch simulate --replay FILE`);
}

export class Replay {
  #view;
  #day;
  #time = 0;
  #frame;

  constructor(view, say) {
    this.#view = view;
    byId("replay-file").addEventListener("change", ({ target }) => {
      say("");
      if (target.files.length) read(target.files[0]).then((day) => this.#open(day), (error) => say(error.message, true));
      target.value = "";
    });
    byId("replay-play").addEventListener("click", () => (this.#frame ? this.#pause() : this.#play()));
    byId("replay-time").addEventListener("input", ({ target }) => this.#show(target.valueAsNumber));
    byId("replay-close").addEventListener("click", () => this.#open(undefined));
  }

  #open(day) {
    this.#pause();
    this.#day = day;
    byId("replay-open").hidden = Boolean(day);
    byId("replay-controls").hidden = !day;
    if (!day) return this.#view.redraw();
    day.start = day.riders.reduce((first, { start }) => Math.min(first, start), Infinity);
    day.end = day.riders.reduce((last, { end }) => Math.max(last, end), 0);
    Object.assign(byId("replay-time"), { min: day.start, max: day.end });
    this.#view.fit(day.riders.map(({ from }) => from), 40);
    this.#show(day.start);
    this.#play();
  }

  #play() {
    if (this.#time >= this.#day.end) this.#show(this.#day.start);
    let before;
    const step = (now) => {
      // A tab that was hidden goes on where it was.
      const seconds = Math.min(now - (before ?? now), 250) / 1000;
      before = now;
      this.#show(Math.min(this.#day.end, this.#time + seconds * byId("replay-speed").value));
      if (this.#time < this.#day.end) this.#frame = requestAnimationFrame(step);
      else this.#pause();
    };
    this.#frame = requestAnimationFrame(step);
    byId("replay-play").textContent = "Pause";
  }

  #pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = undefined;
    byId("replay-play").textContent = "Play";
  }

  #show(time) {
    this.#time = byId("replay-time").value = time;
    const riders = this.#day.riders.filter(({ start, end }) => start <= time && time < end);
    this.#day.marks = [
      ...this.#day.tracks.map((track) => vehicleAt(track, time)),
      ...riders.map(({ from, start, to, end }) => ({ position: between(from, to, (time - start) / (end - start)), kind: RIDER })),
    ];
    const clock = [time / 3600, (time / 60) % 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
    const counts = KINDS.map(([name, colour], index) => {
      const count = this.#day.marks.filter(({ kind }) => kind === index).length;
      return element("span", { style: { "--colour": colour } }, `${count} ${name}`);
    });
    byId("replay-counts").replaceChildren(element("b", {}, clock), ...counts);
    this.#view.redraw();
  }

  draw(context) {
    const toPixel = this.#view.projector();
    for (const { position, kind } of this.#day?.marks ?? []) {
      dot(context, toPixel(position), kind === RIDER ? 3.5 : 5.5, KINDS[kind][1], "#fff");
    }
  }
}
