"use strict";
// Axes and marks in SVG. All text goes through textContent, so a user's names stay text.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const VIRIDIS = [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]];

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function shown(value, digits = 5) {
  return typeof value === "number" ? String(Number(value.toPrecision(digits))) : value;
}

function extent(values) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), Infinity);
  const high = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!finite.length) return [0, 1];
  const margin = Math.abs(low) / 20 || 1;
  return high - low > 1e-6 * Math.abs(high) ? [low, high] : [low - margin, high + margin];
}

function viridis(share) {
  const place = Math.min(Math.max(share, 0), 0.9999) * (VIRIDIS.length - 1);
  const [from, to] = [VIRIDIS[Math.floor(place)], VIRIDIS[Math.floor(place) + 1]];
  return `rgb(${from.map((level, i) => Math.round(level + (to[i] - level) * (place % 1)))})`;
}

// A scale maps a value to a share of the axis, and lists its ticks.
function numberScale(values) {
  const [low, high] = extent(values);
  const share = (value) => 0.03 + (0.94 * (value - low)) / (high - low);
  const ticks = (count) => {
    const rough = (high - low) / count;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
    const first = Math.ceil(low / step - 1e-6);
    return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, i) => (first + i) * step);
  };
  return { share, ticks };
}

function categoryScale(values, numeric) {
  const names = [...new Set(values)];
  if (numeric) names.sort((a, b) => a - b);
  const place = new Map(names.map((name, i) => [name, i]));
  return {
    share: (value) => (place.get(value) + 0.5) / names.length,
    ticks: (count) => names.filter((_, i) => i % Math.ceil(names.length / count) === 0),
    cell: 1 / names.length,
  };
}

class Chart {
  constructor(parent, xScale, yScale, xLabel, yLabel) {
    const width = Math.min(Math.max(parent.clientWidth, 300), 820);
    const [left, top, height] = [74, 8, Math.min(400, width * 0.85)];
    [this.width, this.height] = [width - left - 14, height - top - 44];
    this.x = (value) => left + xScale.share(value) * this.width;
    this.y = (value) => top + (1 - yScale.share(value)) * this.height;
    this.svg = add(parent, "svg", { width, height, role: "img", "aria-label": `${yLabel} against ${xLabel}` });
    const bottom = top + this.height;
    for (const tick of xScale.ticks(Math.max(3, Math.floor(this.width / 90)))) {
      add(this.svg, "path", { d: `M${this.x(tick)} ${bottom}v4`, stroke: "#1c2430" });
      add(this.svg, "text", { x: this.x(tick), y: bottom + 17, "text-anchor": "middle" }, shown(tick, 7));
    }
    for (const tick of yScale.ticks(6)) {
      add(this.svg, "path", { d: `M${left} ${this.y(tick)}h${this.width}`, stroke: "#e8ebef" });
      add(this.svg, "text", { x: left - 5, y: this.y(tick) + 4, "text-anchor": "end" }, shown(tick, 7));
    }
    add(this.svg, "path", { d: `M${left} ${top}V${bottom}h${this.width}`, stroke: "#1c2430", fill: "none" });
    add(this.svg, "text", { x: left + this.width / 2, y: height - 6, "text-anchor": "middle" }, xLabel);
    const turn = `translate(12 ${top + this.height / 2}) rotate(-90)`;
    add(this.svg, "text", { transform: turn, "text-anchor": "middle" }, yLabel);
    this.legend = add(parent, "div", { class: "legend" });
  }

  mark(tag, attributes, tip) {
    add(add(this.svg, tag, attributes), "title", {}, tip);
  }

  // The line breaks at failed points: it never draws a value that was not computed.
  line(xs, ys, attributes) {
    const step = (y, i) => `${Number.isFinite(ys[i - 1]) ? "L" : "M"}${this.x(xs[i])} ${this.y(y)}`;
    const d = ys.map((y, i) => (Number.isFinite(y) ? step(y, i) : "")).join("");
    add(this.svg, "path", { d, fill: "none", ...attributes });
  }

  key(colour, text) {
    const item = add(this.legend, "span");
    add(item, "i").style.background = colour;
    item.append(text);
  }
}
