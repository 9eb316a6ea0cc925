// A text field that suggests stops and stations while one types.

import { get, latestOnly } from "./api.js";
import { byId, element } from "./dom.js";
import { modeName } from "./format.js";

// `onChoose` gets a place as the API takes it. `near` gives the point whose surroundings come first.
export function suggestPlaces(input, near, onChoose) {
  const list = byId(input.getAttribute("aria-controls"));
  const nextSignal = latestOnly();
  let [matches, active, isEdited, lookup] = [[], -1, false];

  function show(found, index = -1) {
    [matches, active] = [found, index];
    list.replaceChildren(...matches.map(option));
    list.hidden = !matches.length;
    input.setAttribute("aria-expanded", !list.hidden);
    input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
  }

  function option(match, index) {
    const kind = match.type === "STOP" ? match.modes.filter((mode) => mode !== "OTHER").map(modeName).join(", ") || "Stop" : "Bike station";
    const attributes = { id: `${list.id}-${index}`, role: "option", "aria-selected": index === active };
    const item = element("li", attributes, match.name, element("small", {}, kind));
    // Keeps the focus in the field, whose blur would close the list before the click.
    item.addEventListener("mousedown", (event) => event.preventDefault());
    item.addEventListener("click", () => choose(match));
    return item;
  }

  function choose(match) {
    nextSignal();
    show([]);
    isEdited = false;
    if (match) input.value = match.name;
    // A stop's id alone would mean one platform.
    const place = match?.type === "STOP" ? `station:${match.id}` : match?.id;
    onChoose(place ?? input.value.trim(), match?.name);
  }

  // The list may still be that of an earlier keystroke.
  async function accept() {
    await lookup;
    if (isEdited) choose(matches[active]);
  }

  input.addEventListener("input", () => {
    const [text, signal] = [input.value.trim(), nextSignal()];
    isEdited = true;
    if (!text) return show([]);
    lookup = get("api/v1/geocode", { text, place: near(), numResults: 6 }, signal).then((found) => show(found, 0), () => signal.aborted || show([]));
  });
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: matches.length - 1 }[event.key];
    if (step !== undefined && matches.length) show(matches, (active + step) % matches.length);
    else if (event.key === "Enter") accept();
    else if (event.key === "Escape") show([]);
    else return;
    event.preventDefault();
  });
  input.addEventListener("focus", () => input.select());
  input.addEventListener("blur", accept);
}
