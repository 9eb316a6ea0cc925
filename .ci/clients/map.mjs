// Uses the map page as a person would. Usage: node map.mjs URL SCENARIO FOLDER
import assert from "node:assert/strict";
import { chromium } from "playwright-core";

const [url, scenario, folder] = process.argv.slice(2);
const HOSTILE_NAME = "<script>alert(1)</script>";

const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
const phone = { viewport: { width: 390, height: 800 }, deviceScaleFactor: 2, hasTouch: true, isMobile: true };
const page = await browser.newPage(scenario === "phone" ? phone : { viewport: { width: 1400, height: 860 } });
page.setDefaultTimeout(120_000);

const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
await page.route((target) => target.origin !== url, (route) => faults.push(route.request().url()) && route.abort());

const [map, legs] = [page.locator("#map"), page.locator(".selected .legs")];
const parameter = (name) => new URL(page.url()).searchParams.get(name);

// Does something that asks the server, and waits until the page shows the answer.
async function asking(path, action) {
  const [response] = await Promise.all([page.waitForResponse((response) => response.url().includes(path)), action()]);
  assert.equal(response.status(), 200);
  await response.finished();
  if (path.endsWith("plan")) await page.locator('#results[aria-busy="false"] .legs').waitFor();
}

// Waits until the canvas differs after the action.
async function repainting(action) {
  const before = await map.evaluate((canvas) => canvas.toDataURL());
  await action();
  await page.waitForFunction((before) => document.getElementById("map").toDataURL() !== before, before);
}

async function pickTwoPoints(press) {
  const { width, height } = await map.boundingBox();
  await map[press]({ position: { x: width * 0.62, y: height * 0.3 } });
  await asking("/plan", () => map[press]({ position: { x: width * 0.36, y: height * 0.66 } }));
  assert.match(await legs.innerText(), /\d\d:\d\d[^]*stops?/);
}

const scenarios = {
  async mouse() {
    await pickTwoPoints("click");
    const [chosen, count] = [await legs.innerText(), await page.locator(".journey").count()];
    await asking("/plan", () => page.click("#later"));
    await page.locator(".journey").nth(count).waitFor();
    await page.click("#slower");
    await repainting(() => page.locator(".journey > button", { hasText: /By bike|On foot/ }).click());
    assert.notEqual(await legs.innerText(), chosen);

    await repainting(() => asking("/reach", () => page.check("#reach")));
    await repainting(() => asking("/hull", () => page.check("#hulls input")));
    await asking("/plan", () => page.reload());
    assert.equal(await legs.innerText(), chosen, "the URL holds the query");
    assert.ok((await page.isChecked("#reach")) && (await page.isChecked("#hulls input")));
    assert.ok(await page.getByRole("link", { name: "OpenStreetMap" }).isVisible());
  },

  async keyboard() {
    await page.keyboard.press("Tab");
    await page.keyboard.type("script");
    await page.getByRole("option", { name: HOSTILE_NAME }).waitFor();
    await page.keyboard.press("Enter");
    assert.equal(await page.inputValue("#from"), HOSTILE_NAME);
    while (!(await map.evaluate((canvas) => canvas === document.activeElement))) await page.keyboard.press("Tab");
    for (const key of ["ArrowUp", "ArrowUp", "ArrowUp", "ArrowRight", "+"]) await page.keyboard.press(key);
    await asking("/plan", () => page.keyboard.press("Enter"));
    assert.ok((await legs.innerText()).includes(HOSTILE_NAME));
    assert.equal(await page.locator("body script").count(), 0);
    assert.ok(parameter("from").startsWith("station:") && parameter("to"));
  },

  async replay() {
    const counts = page.locator("#replay-counts");
    await page.setInputFiles("#replay-file", { name: "other.json", mimeType: "application/json", buffer: Buffer.from("{}") });
    await page.getByText("holds no rides to replay").waitFor();
    await page.setInputFiles("#replay-file", `${folder}/day.json`);
    await counts.getByText(/08:(?!00)/).waitFor();
    await page.getByRole("button", { name: "Pause" }).click();
    await repainting(() => page.locator("#replay-time").fill(String(8 * 3600 + 600)));
    assert.match(await counts.innerText(), /08:10\s+0 empty\s+0 with one\s+1 with more/);
  },

  async live() {
    await page.locator("#live-label:not(.stale)").waitFor();
    await repainting(() => page.uncheck("#live"));
    await repainting(() => page.check("#live"));
    await page.screenshot({ path: `${folder}/live-city.png` });
    await asking("/plan", () => page.goto(`${url}/?from=45.4750,9.1660&to=45.4600,9.2050&time=2014-10-20T08:00`));
    assert.match(await legs.innerText(), /car2go/);
    await page.click("#options summary");
    for (const box of await page.locator("#operators input").all()) await asking("/plan", () => box.uncheck());
    await page.locator(".journey > button", { hasText: /trip/ }).first().click();
    assert.match(await legs.innerText(), /3 min late, planned \d\d:\d\d/);
  },

  async rebalance() {
    await repainting(() => asking("/forecast", () => page.check("#forecast")));
    await asking("/plan", () => page.goto(`${url}/?from=45.4750,9.1660&to=45.4600,9.2050&time=2014-10-20T08:00&forecast=on`));
    await page.click("#options summary");
    await page.fill("#tolerance", "60");
    await asking("/plan", () => page.keyboard.press("Tab"));
    await page.getByText("less unbalance").waitFor();
    assert.equal(await page.locator(".journey").count(), 1);
    await asking("/accept", () => page.click("#accept"));
    await page.getByText("Counted in the forecast").waitFor();
  },

  async phone() {
    await pickTwoPoints("tap");
    await asking("/plan", () => page.selectOption("#arriveBy", "true"));
    assert.equal(parameter("arriveBy"), "true");
    const overflows = (element) => element.scrollWidth > element.clientWidth;
    assert.ok(!(await page.locator("html").evaluate(overflows)) && !(await page.locator("main").evaluate(overflows)));
  },
};

try {
  await page.goto(url, { waitUntil: "networkidle" });
  await page.getByText("pick a start").waitFor();
  await scenarios[scenario]();
  await page.waitForTimeout(1000);
  assert.deepEqual(faults, []);
} finally {
  await page.screenshot({ path: `${folder}/${scenario}.png` });
  await browser.close();
}
