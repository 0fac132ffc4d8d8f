"use strict";
// Shared by every page: small helpers, and the figures that need no linking.

const byId = (id) => document.getElementById(id);
const pageData = (id) => JSON.parse(byId(id).textContent);
const COLOURS = Object.fromEntries(["slate", "line", "blue", "orange", "light-red"].map(
  (name) => [name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim()]));
const PLOT_CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false };

// Text always goes in as text, never as markup.
function element(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

function formatNumber(value, digits = 4) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size < 1e7 && (Number.isInteger(value) || size >= 10 ** (digits - 1))) {
    return Math.round(value).toLocaleString("en-US", { useGrouping: size >= 1e4 });
  }
  const rounded = Number(value.toPrecision(digits));
  return size >= 1e7 || size < 1e-4 ? rounded.toExponential().replace("+", "") : String(rounded);
}

const HAS_WEBGL = Boolean(document.createElement("canvas").getContext("webgl"));

for (const holder of document.querySelectorAll(".figure")) {
  const figure = JSON.parse(holder.querySelector("script").textContent);
  holder.replaceChildren();
  // A problem's own figure may leave its size and type to the page; rows of panels need more room.
  const { layout } = figure;
  const rows = new Set(Object.keys(layout).filter((key) => key.startsWith("yaxis")).map((key) => String(layout[key].domain)));
  layout.font = { family: getComputedStyle(holder).fontFamily, ...layout.font };
  layout.margin = { t: layout.title?.text ? 80 : 45, ...layout.margin };
  holder.style.height = `${layout.height ?? Math.min(900, 260 + 160 * Math.max(1, rows.size))}px`;
  Plotly.newPlot(holder, { ...figure, config: PLOT_CONFIG });
}
