"use strict";

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const words = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) =>
    a.dataset.value ? a.dataset.value - b.dataset.value : words.compare(a.textContent, b.textContent);
  const cells = Array.from(body.rows, (row) => row.cells[heading.cellIndex]);
  body.replaceChildren();
  for (const cell of cells.sort((a, b) => sign * compare(a, b))) body.append(cell.parentNode);
}

function unfold(link) {
  document.querySelector(link.getAttribute("href")).closest("details").open = true;
}

function listQueries() {
  const menu = document.getElementById("queries");
  for (const section of document.querySelectorAll("section")) {
    menu.add(new Option(section.querySelector("h2 span").textContent, section.id));
  }
  menu.parentNode.hidden = menu.length < 2;
  menu.addEventListener("change", () => (location.hash = menu.value));
}

document.addEventListener("DOMContentLoaded", listQueries);
document.addEventListener("click", (event) => {
  const target = event.target.closest("th, section a");
  if (target) (target.matches("th") ? sortBy : unfold)(target);
});
