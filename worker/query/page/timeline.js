// The list of journeys: one bar each on a shared time axis, and the legs of the selected one.

import { byId, element, icon } from "./dom.js";
import { clock, count, duration, legKind, legStyle, length, localTime, modeName } from "./format.js";

const MINUTE = 60_000;

const symbolOf = (leg) => (leg.rental?.formFactor === "CAR" ? "car" : legKind(leg));

export function showJourneys(journeys, selected, day, onSelect) {
  const start = Math.min(...journeys.map((journey) => Date.parse(journey.startTime)));
  const end = Math.max(start + MINUTE, ...journeys.map((journey) => Date.parse(journey.endTime)));
  const percent = (milliseconds) => `${(100 * milliseconds) / (end - start)}%`;
  const place = (time) => percent(new Date(time) - start);
  byId("axis").replaceChildren(...ticks(start, end).map((time) => element("span", { style: { left: place(time) } }, clock(time))));

  const rows = journeys.map((journey) => {
    const bars = journey.legs.map((leg) => bar(leg, { left: place(leg.startTime), width: percent(leg.duration * 1000) }));
    const button = element("button", { type: "button" }, overview(journey, day), element("span", { class: "track" }, ...bars));
    button.addEventListener("click", () => {
      mark(journey);
      button.parentElement.scrollIntoView({ block: "nearest" });
      onSelect(journey);
    });
    return element("li", { class: "journey" }, button);
  });
  const mark = (chosen) =>
    rows.forEach((row, index) => {
      const isChosen = journeys[index] === chosen;
      row.classList.toggle("selected", isChosen);
      row.firstChild.setAttribute("aria-expanded", isChosen);
      row.querySelector(".legs")?.remove();
      if (isChosen) row.append(legList(chosen));
    });
  mark(selected);
  byId("journeys").replaceChildren(...rows);
}

function ticks(start, end) {
  const step = MINUTE * ([1, 2, 5, 10, 15, 30, 60, 120, 360].find((minutes) => minutes * MINUTE * 6 > end - start) ?? 1440);
  const times = [];
  for (let time = Math.ceil(start / step) * step; time < end - (end - start) / 12; time += step) times.push(time);
  return times;
}

function overview(journey, day) {
  const trips = journey.legs.filter((leg) => legKind(leg) === "transit").length;
  const rented = [...new Set(journey.legs.filter((leg) => leg.rental).map(symbolOf))];
  const means = trips ? [count(trips, "trip"), ...rented].join(" and ") : rented.length ? `By ${rented.join(" and ")}` : "On foot";
  const startDay = localTime(journey.startTime).slice(0, 10);
  return element("span", { class: "overview" },
    element("b", {}, `${clock(journey.startTime)} – ${clock(journey.endTime)}`),
    element("small", {}, startDay === day ? means : `${means}, on ${startDay}`),
    element("span", {}, duration(journey.duration)));
}

function colours(leg) {
  const { colour, text } = legStyle(leg);
  return { "--colour": colour, "--text": text };
}

function bar(leg, extent) {
  const kind = legKind(leg);
  const content = kind === "transit" ? element("span", {}, leg.displayName) : icon(symbolOf(leg));
  return element("span", { class: `bar ${kind}`, style: { ...extent, ...colours(leg) } }, content);
}

function legList(journey) {
  const items = [];
  journey.legs.forEach((leg, index) => {
    const [before, after] = [journey.legs[index - 1], journey.legs[index + 1]];
    // Where two legs meet, a vehicle's time is the one that matters.
    if (!before || legKind(leg) === "transit" || legKind(before) !== "transit") items.push(call(leg.from, leg.startTime, leg.realTime && leg.scheduled && leg.scheduledStartTime));
    items.push(element("li", { class: `ride ${legKind(leg)}`, style: colours(leg) }, element("i"), describe(leg)));
    if (!after || legKind(leg) === "transit") items.push(call(leg.to, leg.endTime, leg.realTime && leg.scheduled && leg.scheduledEndTime));
  });
  return element("ol", { class: "legs" }, ...items);
}

// `planned` is the timetable's time, if `time` is live.
function delay(place, time, planned) {
  const minutes = Math.trunc((Date.parse(time) - Date.parse(planned)) / MINUTE);
  const text = minutes ? `${Math.abs(minutes)} min ${minutes > 0 ? "late" : "early"}, planned ${clock(planned, place.tz)}` : "on time";
  return element("small", { class: minutes ? "delay off" : "delay" }, text);
}

function call(place, time, planned) {
  const name = { START: "Start", END: "Destination" }[place.name] ?? place.name;
  return element("li", { class: "call" }, element("time", { datetime: time }, clock(time, place.tz)), element("i"),
    element("span", {}, name, planned ? delay(place, time, planned) : ""));
}

function describe(leg) {
  const kind = legKind(leg);
  if (kind !== "transit") {
    const what = kind === "walk" ? "Walk" : leg.rental.systemName;
    return element("div", {}, icon(symbolOf(leg)), `${what} · ${length(leg.distance)} · ${duration(leg.duration)}`);
  }
  const facts = [
    leg.mode === "OTHER" ? `To ${leg.headsign}` : `${modeName(leg.mode)} to ${leg.headsign}`,
    count(leg.intermediateStops.length + 1, "stop"),
    !leg.scheduled && "extra trip",
    leg.bikeAboard && "bike aboard",
  ];
  return element("div", {}, element("span", { class: "badge" }, leg.displayName), facts.filter(Boolean).join(" · "));
}
