// Builds elements. Text only ever becomes text nodes, so no name in a feed can turn into markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, { style = {}, ...attributes } = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const [name, value] of Object.entries(style)) made.style.setProperty(name, value);
  made.append(...children.filter(Boolean));
  return made;
}

export function icon(name) {
  const [svg, use] = ["svg", "use"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("class", "icon");
  use.setAttribute("href", `#${name}`);
  svg.append(use);
  return svg;
}

export function checkbox(value, label, colour) {
  const style = colour ? { "--colour": colour } : {};
  return element("label", { class: "check", style }, element("input", { type: "checkbox", value }), label);
}
