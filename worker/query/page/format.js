// Words, times and colours for journeys.

const WALK_COLOUR = "#5a6b7b";
const LINE_COLOURS = ["#1d5fb8", "#14304a", "#2b7a9b", "#4b4f9e", "#46627a"];
let timeZone = "UTC";

export function setTimeZone(name) {
  timeZone = name;
}

const formats = new Map();

export function clock(time, zone = timeZone) {
  if (!formats.has(zone)) formats.set(zone, new Intl.DateTimeFormat("en-GB", { timeStyle: "short", timeZone: zone }));
  return formats.get(zone).format(new Date(time));
}

// As a datetime-local field holds it.
export function localTime(time) {
  return `${new Date(time).toLocaleDateString("sv", { timeZone })}T${clock(time)}`;
}

export function duration(seconds) {
  const minutes = Math.max(Math.sign(seconds), Math.round(seconds / 60));
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")}`;
}

export const length = (metres) => (metres < 995 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(1)} km`);

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function modeName(mode) {
  const words = { REGIONAL_RAIL: "train", HIGHSPEED_RAIL: "high-speed train", LONG_DISTANCE: "long-distance train",
    NIGHT_RAIL: "night train", SUBURBAN: "suburban train", SUBWAY: "metro" }[mode] ?? mode.toLowerCase().replace("_", " ");
  return words[0].toUpperCase() + words.slice(1);
}

export const legKind = (leg) => ({ WALK: "walk", RENTAL: "bike" })[leg.mode] ?? "transit";

// The colour of a leg, and of text on it.
export function legStyle(leg) {
  if (leg.mode === "WALK") return { colour: WALK_COLOUR, text: "#fff" };
  const sum = [...(leg.displayName ?? "")].reduce((sum, letter) => sum + letter.codePointAt(0), 0);
  const standIn = { colour: LINE_COLOURS[sum % LINE_COLOURS.length], text: "#fff" };
  const colour = leg.rental?.color ?? `#${leg.routeColor ?? "ffffff"}`;
  const [red, green, blue] = [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
  const brightness = 0.299 * red + 0.587 * green + 0.114 * blue;
  // Many feeds give their lines no colour, or white, which cannot be seen on the map.
  if (brightness > 235) return standIn;
  return { colour, text: brightness > 160 ? "#111" : "#fff" };
}
