// Stations in the colours of their forecast, and what a suggested journey does for them.

import { get, latestOnly, post } from "./api.js";
import { byId } from "./dom.js";
import { duration } from "./format.js";
import { INK, dot } from "./paint.js";
import { project } from "./view.js";

const [FILLING, DRAINING, EVEN] = [[29, 95, 184], [217, 72, 15], [240, 240, 240]];

export class ForecastLayer {
  #signal = latestOnly();
  #stations = [];
  #suggestion;

  constructor(view, network, complain) {
    Object.assign(this, { view, complain });
    for (const id of ["forecast-label", "tolerance-label"]) byId(id).hidden = !network.hasForecast;
    byId("accept").addEventListener("click", () => this.#accept().catch(complain));
  }

  // For the hour of the suggestion, or else of the form.
  load() {
    const signal = this.#signal();
    const isOn = !byId("forecast-label").hidden && (byId("forecast").checked || Boolean(this.#suggestion));
    byId("flows").hidden = !isOn;
    if (!isOn) return void (this.#stations = []);
    const time = this.#suggestion?.hour ?? (byId("time").value || undefined);
    get("rebalancing/forecast", { time }, signal).then(({ stations }) => {
      this.#stations = stations.toSorted((a, b) => Math.abs(a.netflow) - Math.abs(b.netflow));
      this.view.redraw();
    }, this.complain);
  }

  // `suggestion` is a plan's `rebalancing`, if it has one.
  show(suggestion) {
    const isChanged = suggestion !== this.#suggestion;
    this.#suggestion = suggestion;
    byId("suggestion").hidden = !suggestion;
    if (isChanged) this.load();
    if (!suggestion) return;
    const { extraSeconds, unbalanceAfter, unbalanceAfterFastest, moves } = suggestion;
    const gain = unbalanceAfterFastest - unbalanceAfter;
    const cost = extraSeconds ? `${duration(extraSeconds)} later than the fastest journey` : "As fast as any journey";
    byId("suggestion-text").textContent =
      gain > 0 ? `${cost}, and it leaves ${gain.toFixed(1)} less unbalance.` : "No slower journey would do more for the stations.";
    Object.assign(byId("accept"), { hidden: !moves.length, disabled: false, textContent: "I will take it" });
  }

  async #accept() {
    await post("rebalancing/accept", { id: this.#suggestion.id });
    Object.assign(byId("accept"), { disabled: true, textContent: "Counted in the forecast" });
    this.load();
  }

  draw(context) {
    const toPixel = this.view.projector();
    // One busy station should not turn all others pale.
    const strong = Math.max(0.5, Math.abs(this.#stations[Math.floor(this.#stations.length * 0.95)]?.netflow ?? 0));
    for (const { lat, lon, netflow } of this.#stations) {
      const share = Math.min(1, Math.abs(netflow) / strong);
      const colour = (netflow > 0 ? FILLING : DRAINING).map((full, index) => EVEN[index] + share * (full - EVEN[index]));
      dot(context, toPixel(project([lat, lon])), 3.5 + 3 * share, `rgb(${colour})`, INK, 0.5);
    }
  }
}
