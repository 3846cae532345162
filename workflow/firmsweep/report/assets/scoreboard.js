// Sorts a table of the scoreboard by the heading that is clicked. Empty cells go last either way.
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const number = (cell) => Number(cell.replaceAll(",", "").replace("inf", "Infinity"));
    const compare = heading.classList.contains("text") ? (a, b) => a.localeCompare(b) : (a, b) => number(a) - number(b);
    const body = heading.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || direction * compare(text(a), text(b))));
  });
}

// Not every browser opens the folded entry that holds a link's target.
for (const link of document.querySelectorAll(".sortable a")) {
  link.addEventListener("click", () => {
    document.getElementById(decodeURIComponent(link.hash.slice(1))).closest("details").open = true;
  });
}
