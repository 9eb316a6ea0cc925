// Ties the form, the list of journeys and the map together.

import { get, latestOnly } from "./api.js";
import { byId, element } from "./dom.js";
import { count, localTime, setTimeZone } from "./format.js";
import { LiveLayer } from "./live.js";
import * as overlays from "./overlays.js";
import { Labels } from "./paint.js";
import { buildForm, readUrl, searchParameters, ticked, writeUrl } from "./query.js";
import { ForecastLayer } from "./rebalance.js";
import { Replay } from "./replay.js";
import { suggestPlaces } from "./search.js";
import { BaseMap } from "./tiles.js";
import { showJourneys } from "./timeline.js";
import { MapView, distance, project } from "./view.js";

const REACH_MINUTES = 60;
const view = new MapView(byId("map"));
// `place` is what the API takes, and `position` is known once the server has found it.
const [from, to] = [["from", "A"], ["to", "B"]].map(([id, letter]) => ({ input: byId(id), letter, place: "" }));
const [planSignal, reachSignal] = [latestOnly(), latestOnly()];
const hulls = new Map();
let network, base, forecast, found, selected, reach;

function say(message, failed = false) {
  byId("status").textContent = message && message[0].toUpperCase() + message.slice(1);
  byId("status").classList.toggle("failed", failed);
}

function complain(error) {
  if (error.name !== "AbortError") say(error.message, true);
}

function setEnd(end, place, name = place) {
  Object.assign(end, { place, position: undefined });
  end.input.value = name;
}

async function locate(end, signal) {
  if (!end.place || end.position) return;
  const place = await get("map/place", { place: end.place }, signal);
  end.position = project([place.lat, place.lon]);
  if (place.name) end.input.value = place.name;
  if (!view.shows([end.position])) view.fit([from, to].map(({ position }) => position).filter(Boolean), 60);
  view.redraw();
}

function pick(end, pixel) {
  const stop = base.stopNear(pixel);
  const degrees = view.degreesAt(pixel).map((value) => value.toFixed(5));
  setEnd(end, stop?.id ?? degrees.join(), stop?.name ?? degrees.join(", "));
  end.position = stop?.position ?? view.positionAt(pixel);
  changed().then(revealSelected);
}

// On a phone, the form would leave room for hardly any journeys.
function revealSelected() {
  if (!selected || !matchMedia("(width < 760px)").matches) return;
  document.querySelector(".selected")?.scrollIntoView({ block: "nearest", behavior: "smooth" });
}

function changed() {
  writeUrl(from.place, to.place);
  return refresh();
}

async function refresh() {
  const signal = planSignal();
  found = selected = undefined;
  byId("results").ariaBusy = true;
  forecast.show();
  showLayers();
  try {
    await Promise.all([locate(from, signal), locate(to, signal)]);
    if (from.place && to.place) return await plan(signal);
    say(`Search for a stop, or pick ${from.place ? "the destination" : "a start"} on the map.`);
  } catch (error) {
    if (signal.aborted) return;
    complain(error);
  }
  byId("results").hidden = true;
}

// Loads the first page, or adds the one that `cursor` names.
async function plan(signal, cursor) {
  const parameters = { ...searchParameters(), fromPlace: from.place, toPlace: to.place, pageCursor: found?.[cursor] };
  const rebalanceTolerance = (network.hasForecast && byId("tolerance").value) || undefined;
  const page = await get("api/v6/plan", { ...parameters, searchWindow: 1800, rebalanceTolerance }, signal);
  forecast.show(page.rebalancing);
  const journeys = [...page.direct, ...page.itineraries];
  for (const leg of journeys.flatMap(({ legs }) => legs)) leg.positions = overlays.positionsOf(leg.legGeometry);
  if (cursor) Object.assign(found, { [cursor]: page[cursor], journeys: [...found.journeys, ...journeys] });
  else found = { ...page, journeys };
  found.journeys.sort((a, b) => a.startTime.localeCompare(b.startTime) || a.duration - b.duration);
  const rank = (journey) => (parameters.arriveBy ? -Date.parse(journey.startTime) : Date.parse(journey.endTime));
  if (!selected) select(found.journeys.toSorted((a, b) => rank(a) - rank(b) || a.duration - b.duration)[0]);
  showResults();
}

function showResults() {
  // The best journeys with few trips can mean hours on foot. They would squash the others' bars.
  const quickest = Math.min(...found.journeys.map(({ duration }) => duration));
  const isShown = (journey) => found.showsAll || journey === selected || journey.duration <= 1.5 * quickest + 600;
  const shown = found.journeys.filter(isShown);
  const hiddenCount = found.journeys.length - shown.length;
  say(shown.length ? "" : "There is no journey between these places at this time.");
  Object.assign(byId("results"), { hidden: !shown.length, ariaBusy: false });
  Object.assign(byId("slower"), { hidden: !hiddenCount, textContent: `Show ${count(hiddenCount, "slower journey")}` });
  byId("earlier").hidden = !found.previousPageCursor;
  byId("later").hidden = !found.nextPageCursor;
  if (shown.length) showJourneys(shown, selected, byId("time").value.slice(0, 10), select);
}

function select(journey) {
  selected = journey;
  const positions = journey?.legs.flatMap((leg) => leg.positions) ?? [];
  if (positions.length && (!view.shows(positions) || view.share(positions) < 0.4)) view.fit(positions, Math.min(...view.size) / 9);
  view.redraw();
}

function showLayers() {
  const [signal, parameters] = [reachSignal(), searchParameters()];
  const centre = parameters.arriveBy ? to : from;
  byId("reach-label").title = `Minutes of travel ${parameters.arriveBy ? "to" : "from"} ${centre.letter}`;
  byId("bands").hidden = !byId("reach").checked;
  reach = undefined;
  forecast.load();
  if (byId("reach").checked && centre.place) {
    get("map/reach", { ...parameters, one: centre.place, maxTravelTime: REACH_MINUTES }, signal).then((area) => {
      reach = { ...area, bands: area.bands.map(overlays.positionsOf) };
      view.redraw();
    }, complain);
  }
  for (const { id, colour } of network.operators.filter(({ id }) => ticked("hulls").includes(id) && !hulls.has(id))) {
    get("map/hull", { operator: id }).then((area) => {
      hulls.set(id, { ...area, cells: overlays.positionsOf(area.bands[0]), colour });
      view.redraw();
    }, complain);
  }
  view.redraw();
}

function drawNamesAndPins(context) {
  const labels = new Labels(context, view.size);
  const pins = [from, to].filter((end) => end.position).map((end) => [view.projector()(end.position), end.letter]);
  for (const [pixel] of pins) labels.reserve(pixel, overlays.PIN_RADIUS);
  if (selected) overlays.drawJourney(context, view, selected);
  if (selected) overlays.labelJourney(labels, view, selected);
  base.drawNames(context, labels);
  for (const [pixel, letter] of pins) overlays.drawPin(context, pixel, letter);
}

function setUpMap() {
  base = new BaseMap(view, network);
  const replay = new Replay(view, say);
  const live = new LiveLayer(view);
  forecast = new ForecastLayer(view, network, complain);
  live.start().catch(complain);
  view.layers = [
    (context) => base.draw(context),
    (context) => reach && overlays.drawReach(context, view, reach),
    (context) => ticked("hulls").forEach((id) => hulls.has(id) && overlays.drawHull(context, view, hulls.get(id))),
    (context) => base.drawPlaces(context, selected ? 0.45 : 1),
    (context) => live.draw(context),
    (context) => forecast.draw(context),
    drawNamesAndPins,
    (context) => replay.draw(context),
  ];
  view.onPick = (pixel) => pick(from.place ? to : from, pixel);
  view.onGrab = (pixel) => {
    const end = [to, from].find(({ position }) => position && distance(view.projector()(position), pixel) < 18);
    const move = (pixel) => {
      end.position = view.positionAt(pixel);
      view.redraw();
    };
    return end && { move, drop: (pixel) => pick(end, pixel) };
  };
  view.fit(network.bounds.map(project), 20);
  byId("zoom-in").addEventListener("click", () => view.zoomBy(1));
  byId("zoom-out").addEventListener("click", () => view.zoomBy(-1));
  byId("credit").hidden = !network.credit;
  if (!network.credit.includes("OpenStreetMap")) byId("credit").textContent = network.credit;
  const bands = overlays.REACH_COLOURS.map((colour, index, all) => {
    const minutes = (REACH_MINUTES * (index + 1)) / all.length;
    return element("span", { style: { "--colour": colour } }, `${minutes}${minutes === REACH_MINUTES ? " min" : ""}`);
  });
  byId("bands").append(...bands);
}

function setUpForm() {
  buildForm(network);
  Object.assign(byId("time"), { min: localTime(network.start), max: localTime(network.end) });
  for (const end of [from, to]) {
    suggestPlaces(end.input, () => view.degreesAt(view.size.map((length) => length / 2)).join(), (place, name) => {
      setEnd(end, place, name);
      changed();
    });
  }
  byId("query").addEventListener("submit", (event) => event.preventDefault());
  byId("query").addEventListener("change", (event) => event.target.role !== "combobox" && changed());
  byId("layers").addEventListener("change", () => {
    writeUrl(from.place, to.place);
    showLayers();
  });
  byId("reverse").addEventListener("click", () => {
    const [first, second] = [from, to].map((end) => [end.place, end.input.value]);
    setEnd(from, ...second);
    setEnd(to, ...first);
    changed();
  });
  byId("earlier").addEventListener("click", () => found && plan(planSignal(), "previousPageCursor").catch(complain));
  byId("later").addEventListener("click", () => found && plan(planSignal(), "nextPageCursor").catch(complain));
  byId("slower").addEventListener("click", () => {
    found.showsAll = true;
    showResults();
  });
}

function followUrl() {
  const places = readUrl(localTime(network.suggestedTime));
  setEnd(from, places.from);
  setEnd(to, places.to);
  refresh();
}

async function start() {
  network = await get("map/network");
  setTimeZone(network.timeZone);
  byId("network").textContent = `${network.name} · ${network.timeZone.replace("Etc/", "").replaceAll("_", " ")} time`;
  setUpMap();
  setUpForm();
  addEventListener("popstate", followUrl);
  followUrl();
}

start().catch(complain);
