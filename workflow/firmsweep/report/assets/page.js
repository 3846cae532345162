"use strict";
// On a narrow screen, a figure of several panels would be too small to read: show them one below the other.
const NARROW = matchMedia("(max-width: 700px)");

function restack(picture) {
  const { width, height, boxes, keys } = JSON.parse(picture.dataset.layout);
  const whole = picture.querySelector("img");
  const stacked = NARROW.matches && boxes.length > 1;
  picture.replaceChildren(whole);
  whole.style.display = stacked ? "none" : "";
  if (!stacked) return;
  const legend = add(picture, "div", { class: "legend" });
  for (const [colour, label] of keys) {
    const item = add(legend, "span");
    add(item, "i").style.background = colour;
    item.append(label);
  }
  for (const [x, y, wide, tall] of boxes) {
    const panel = add(picture, "div", { class: "panel", style: `aspect-ratio: ${wide} / ${tall}` });
    const place = `left: ${(-100 * x) / wide}%; top: ${(-100 * y) / tall}%`;
    const size = `width: ${(100 * width) / wide}%; height: ${(100 * height) / tall}%`;
    add(panel, "img", { src: whole.src, alt: whole.alt, style: `${place}; ${size}` });
  }
}

const restackAll = () => document.querySelectorAll(".picture").forEach(restack);
NARROW.addEventListener("change", restackAll);
restackAll();

// A link to a folded entry opens it.
for (const link of document.querySelectorAll(".answer a[href^='#']")) {
  link.addEventListener("click", () => (document.getElementById(link.hash.slice(1)).open = true));
}
