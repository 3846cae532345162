"use strict";
// A sweep's controls: pick a result, the axes and the slice.

const STATUS = "status (map of failed points)";
const MOST_LINES = 6;

function unpack(text) {
  return new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

class Explorer {
  constructor(root) {
    this.data = JSON.parse(root.querySelector("script").textContent);
    const { axes, results, grid, values, status } = this.data;
    this.values = new Map(Object.entries(values).map(([name, text]) => [name, unpack(text)]));
    this.values.set(STATUS, unpack(status));
    this.strides = axes.map((_, i) => axes.slice(i + 1).reduce((size, axis) => size * axis.values.length, 1));
    add(root, "h5", {}, "Explore the sweep");
    this.controls = add(root, "div", { class: "controls" });
    this.plot = add(root, "div");
    this.caption = add(root, "p", { class: "caption" });
    const names = axes.map((axis) => axis.name);
    this.plane = grid && axes.length > 1;
    this.result = this.select("result", [...results.map((result) => result.name), STATUS]);
    this.view = this.select("view", ["lines", "heat map"]);
    this.across = this.select("across", names);
    this.second = this.select("second axis", names, Math.min(1, names.length - 1));
    const slice = (axis) => this.select(axis.name, axis.values.map((v) => shown(v, 7)), axis.values.length >> 1);
    this.slices = grid ? axes.map(slice) : [];
    new ResizeObserver(() => this.width !== root.clientWidth && requestAnimationFrame(() => this.draw())).observe(root);
    this.root = root;
    this.draw();
  }

  select(label, options, chosen = 0) {
    const select = add(add(this.controls, "label", {}, label), "select", { name: label });
    for (const option of options) add(select, "option", {}, option);
    select.selectedIndex = chosen;
    select.addEventListener("change", () => this.draw());
    return select;
  }

  draw() {
    const { axes, results, grid, shown: count, total } = this.data;
    const x = this.across.selectedIndex;
    if (this.plane && this.second.selectedIndex === x) this.second.selectedIndex = (x + 1) % axes.length;
    const y = this.plane ? this.second.selectedIndex : -1;
    const result = results[this.result.selectedIndex] ?? { name: STATUS, label: "status", meaning: "how each point ended" };
    const show = (select, visible) => (select.parentNode.style.display = visible ? "" : "none");
    show(this.view, this.plane && result.name !== STATUS);
    show(this.second, this.plane);
    this.slices.forEach((select, i) => show(select, i !== x && i !== y));
    const held = (sum, select, i) => sum + (i === x || i === y ? 0 : select.selectedIndex * this.strides[i]);
    const origin = this.slices.reduce(held, 0);
    const at = (i, j) => (grid ? origin + i * this.strides[x] + (y < 0 ? 0 : j * this.strides[y]) : i);
    this.width = this.root.clientWidth;
    this.plot.replaceChildren();
    const asMap = this.plane && (this.view.value === "heat map" || result.name === STATUS);
    this[asMap ? "heatMap" : "lines"](result, axes[x], axes[y], at);
    const meanings = [result, axes[x], axes[y]].filter((item) => item?.meaning).map((item) => `${item.name}: ${item.meaning}.`);
    const thinned = count < total ? ` Showing ${count.toLocaleString("en")} of ${total.toLocaleString("en")} points.` : "";
    const values = this.plane && !asMap ? axes[y].values.length : 0;
    const lines = values > MOST_LINES ? ` The lines are for ${MOST_LINES} of ${values} values of ${axes[y].name}.` : "";
    this.caption.textContent = meanings.join(" ") + thinned + lines;
  }

  describe(result, position) {
    const status = this.data.statuses[this.values.get(STATUS)[position]];
    return status !== "ok" || result.name === STATUS ? status : shown(this.values.get(result.name)[position]);
  }

  lines(result, across, second, at) {
    const order = across.values.map((_, i) => i);
    if (across.numeric) order.sort((a, b) => across.values[a] - across.values[b]);
    const xs = order.map((i) => across.values[i]);
    const length = second ? second.values.length : 1;
    const count = Math.min(length, MOST_LINES);
    const rows = Array.from({ length: count }, (_, n) => Math.round((n * (length - 1)) / Math.max(count - 1, 1)));
    const read = (name, j) => (this.values.has(name) ? order.map((i) => this.values.get(name)[at(i, j)]) : []);
    const curves = rows.map((j) => ["", "_lower", "_upper"].map((side) => read(result.name + side, j)));
    if (result.name === STATUS) curves[0][0] = curves[0][0].map((code) => this.data.statuses[code]);
    const yScale = result.name === STATUS ? categoryScale(curves[0][0]) : numberScale(curves.flat(2));
    const chart = new Chart(this.plot, across.numeric ? numberScale(xs) : categoryScale(xs), yScale, across.name, result.label);
    const joined = this.data.grid && across.numeric && result.name !== STATUS;
    curves.forEach(([ys, lower, upper], n) => {
      const stroke = COLOURS[n];
      if (joined) chart.line(xs, ys, { stroke, "stroke-width": 1.8 });
      if (second) chart.key(stroke, `${second.name} = ${shown(second.values[rows[n]])}`);
      ys.forEach((value, i) => {
        if (typeof value === "number" && !Number.isFinite(value)) return;
        if (lower.length) chart.line([xs[i], xs[i]], [lower[i], upper[i]], { stroke, opacity: 0.45 });
        const dot = { cx: chart.x(xs[i]), cy: chart.y(value), r: xs.length > 40 ? 1.8 : 3.2, fill: stroke };
        chart.mark("circle", dot, `${across.name} = ${shown(xs[i])}: ${this.describe(result, at(order[i], rows[n]))}`);
      });
    });
  }

  heatMap(result, across, second, at) {
    const [xScale, yScale] = [across, second].map((axis) => categoryScale(axis.values, axis.numeric));
    const chart = new Chart(this.plot, xScale, yScale, across.name, second.name);
    const values = this.values.get(result.name);
    const cells = across.values.flatMap((x, i) => second.values.map((y, j) => ({ x, y, position: at(i, j) })));
    const found = cells.map((cell) => values[cell.position]);
    const [low, high] = extent(found);
    const colour = (value) =>
      result.name === STATUS ? COLOURS[value] : Number.isFinite(value) ? viridis((value - low) / (high - low)) : "#ccc";
    const [width, height] = [xScale.cell * chart.width, yScale.cell * chart.height];
    for (const { x, y, position } of cells) {
      const box = { x: chart.x(x) - width / 2, y: chart.y(y) - height / 2, width, height };
      const tip = `${across.name} = ${shown(x)}, ${second.name} = ${shown(y)}: ${this.describe(result, position)}`;
      chart.mark("rect", { ...box, fill: colour(values[position]), "shape-rendering": "crispEdges" }, tip);
    }
    if (result.name === STATUS) {
      for (const code of new Set(found)) chart.key(colour(code), this.data.statuses[code]);
      return;
    }
    add(chart.legend, "span", {}, `${result.label}:`);
    for (const share of [0, 0.25, 0.5, 0.75, 1]) chart.key(viridis(share), shown(low + share * (high - low), 4));
    if (!found.every(Number.isFinite)) chart.key("#ccc", "no value");
  }
}

for (const root of document.querySelectorAll(".explorer")) new Explorer(root);
