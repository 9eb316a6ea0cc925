// Requests to the server. Paths are relative, so the page works under any prefix.

export function get(path, parameters = {}, signal) {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return ask(`${path}?${new URLSearchParams(given)}`, { signal });
}

export const post = (path, body) => ask(path, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });

async function ask(url, options) {
  const response = await fetch(url, options).catch((error) => {
    throw options.signal?.aborted ? error : new Error("The server cannot be reached.");
  });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  // The parameter that a message begins with means nothing to someone who filled in a form.
  throw new Error(body.error?.replace(/^\w+: /, "") ?? `The server answered ${response.status}.`);
}

// Returns a function that gives a new signal on each call, and aborts the one before.
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

// The pairs of numbers in an encoded polyline.
export function decode(text, precision = 0) {
  const pairs = [];
  const sums = [0, 0];
  let [axis, value, factor] = [0, 0, 1];
  for (let index = 0; index < text.length; index++) {
    const chunk = text.charCodeAt(index) - 63;
    value += (chunk & 31) * factor;
    factor *= 32;
    if (chunk & 32) continue;
    sums[axis] += value % 2 ? -(value + 1) / 2 : value / 2;
    if (axis === 1) pairs.push([sums[0] / 10 ** precision, sums[1] / 10 ** precision]);
    [axis, value, factor] = [1 - axis, 0, 1];
  }
  return pairs;
}
