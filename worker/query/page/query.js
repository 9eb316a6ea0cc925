// The query, which lives in the page's URL, and the form that shows it.

import { byId, checkbox } from "./dom.js";
import { modeName } from "./format.js";

const FIELDS = ["time", "arriveBy", "trips", "walk", "cycle", "tolerance"];
const LAYERS = ["reach", "forecast"];
// Each group of boxes, and the URL's key for those that differ from how they start.
const GROUPS = [["operators", "noOperator", true], ["modes", "noMode", true], ["hulls", "hull", false]];

const boxes = (group) => [...byId(group).querySelectorAll("input")];
export const ticked = (group) => boxes(group).filter((box) => box.checked).map((box) => box.value);

export function buildForm(network) {
  const box = ({ id, name, colour }) => checkbox(id, name, colour);
  byId("operators").append(...network.operators.map(box));
  byId("hulls").append(...network.operators.filter(({ hasHull }) => hasHull).map(box));
  byId("modes").append(...network.modes.map((mode) => checkbox(mode, modeName(mode))));
  for (const [group] of GROUPS) byId(group).hidden = !boxes(group).length;
}

// Fills the form, and returns the two places.
export function readUrl(defaultTime) {
  const url = new URLSearchParams(location.search);
  for (const field of FIELDS) byId(field).value = url.get(field) ?? "";
  byId("time").value ||= defaultTime;
  for (const layer of LAYERS) byId(layer).checked = url.has(layer);
  for (const [group, key, initially] of GROUPS) {
    for (const box of boxes(group)) box.checked = url.getAll(key).includes(box.value) !== initially;
  }
  return { from: url.get("from") ?? "", to: url.get("to") ?? "" };
}

export function writeUrl(from, to) {
  const entries = [["from", from], ["to", to], ...FIELDS.map((field) => [field, byId(field).value])];
  entries.push(...LAYERS.map((layer) => [layer, byId(layer).checked && "on"]));
  for (const [group, key, initially] of GROUPS) {
    entries.push(...boxes(group).filter((box) => box.checked !== initially).map((box) => [key, box.value]));
  }
  const search = `?${new URLSearchParams(entries.filter(([, value]) => value))}`.replace(/%2C|%3A/g, decodeURIComponent);
  if (search !== location.search) history.pushState(null, "", search);
}

// The parameters that journeys and isochrones share.
export function searchParameters() {
  const [trips, walk, cycle] = ["trips", "walk", "cycle"].map((field) => byId(field).value);
  const parameters = {
    time: byId("time").value || undefined,
    arriveBy: byId("arriveBy").value || undefined,
    maxMatchingDistance: 2000,
    maxTransfers: trips > 0 ? trips - 1 : undefined,
    pedestrianSpeed: walk ? walk / 3.6 : undefined,
    cyclingSpeed: cycle ? cycle / 3.6 : undefined,
  };
  const isNarrowed = (group) => ticked(group).length < boxes(group).length;
  if (trips === "0" || isNarrowed("modes")) parameters.transitModes = trips === "0" ? "" : ticked("modes");
  if (isNarrowed("operators")) {
    for (const part of ["direct", "preTransit", "postTransit"]) {
      if (ticked("operators").length) parameters[`${part}RentalProviders`] = ticked("operators");
      else parameters[`${part}Modes`] = "WALK";
    }
  }
  return parameters;
}
