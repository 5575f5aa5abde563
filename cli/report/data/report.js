"use strict";

// A column's cells have its name as their class, and a number as their data-value.
const OVERVIEW = {
  query: "Query", length: "Length", subjects: "Subjects", subject: "Best subject", about: "Description",
  organism: "Organism", best: "Max score", cover: "Query cover", evalue: "E-value", identity: "Identity",
};
const DOWNLOADED = {
  subject: "subject", about: "description", organism: "organism", file: "file", best: "max_score", total: "total_score",
  cover: "query_cover", evalue: "evalue", identity: "identity", length: "length", hsps: "hsps",
};

const all = (selector, within = document) => Array.from(within.querySelectorAll(selector));
const cellOf = (row, column) => row.querySelector(`td.${column}`);
const numberOf = (row, column) => Number(cellOf(row, column).dataset.value);
const shownRows = (within) => all("tr[data-hit]:not([hidden])", within);
const queryName = (section) => section.querySelector("h2 span").textContent;

function textOf(row, column) {
  const cell = cellOf(row, column);
  return cell?.dataset.value ?? cell?.firstChild?.textContent ?? "";
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const bestIsHighest = heading.matches(".best, .total, .cover, .identity, .length, .hsps, .subjects");
  const descends = heading.ariaSort ? heading.ariaSort === "ascending" : bestIsHighest;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = descends ? "descending" : "ascending";
  const words = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) =>
    a.dataset.value ? a.dataset.value - b.dataset.value || 0 : words.compare(a.textContent, b.textContent);
  const emptyLast = (a, b) => !a.textContent - !b.textContent;
  const cells = Array.from(body.rows, (row) => row.cells[heading.cellIndex]);
  cells.sort((a, b) => emptyLast(a, b) || (descends ? compare(b, a) : compare(a, b)));
  body.replaceChildren();
  for (const cell of cells) body.append(cell.parentNode);
}

function limitOf(input) {
  const limit = input.value.trim() ? Number(input.value.replace(",", ".")) : null;
  input.setCustomValidity(Number.isNaN(limit) ? "Not a number" : "");
  return Number.isNaN(limit) ? null : limit;
}

function filter() {
  const form = document.getElementById("tools");
  const words = form.elements.words.value.toLowerCase().split(/\s+/).filter(Boolean);
  const [evalue, identity, cover] = ["evalue", "identity", "cover"].map((name) => limitOf(form.elements[name]));
  const rows = all("tr[data-hit]");
  for (const row of rows) {
    const text = [textOf(row, "subject"), ...all("td[title]", row).map((cell) => cell.title)].join(" ").toLowerCase();
    const passes =
      words.every((word) => text.includes(word)) &&
      (evalue === null || numberOf(row, "evalue") <= evalue) &&
      numberOf(row, "identity") >= identity &&
      numberOf(row, "cover") >= cover;
    row.hidden = document.getElementById(row.dataset.hit).hidden = !passes;
  }
  const shown = shownRows().length;
  form.querySelector("output").value = shown < rows.length ? `${shown} of ${rows.length} rows` : "";
  listQueries();
}

// Each query with the best of its subjects that pass the filter.
function listQueries() {
  const sections = all("section");
  if (sections.length < 2) return;
  const table = document.createElement("table");
  const headings = table.createTHead().insertRow();
  const body = table.createTBody();
  const columns = Object.keys(OVERVIEW).filter((name) => name !== "organism" || document.querySelector("main .organism"));
  for (const column of columns) {
    const heading = element("th", { className: column, scope: "col" });
    heading.append(element("button", { textContent: OVERVIEW[column] }));
    headings.append(heading);
  }
  let withHits = 0;
  for (const section of sections) {
    const rows = shownRows(section).sort((a, b) => numberOf(a, "rank") - numberOf(b, "rank"));
    const query = element("td", { className: "query" });
    query.append(element("a", { href: `#${section.id}`, textContent: queryName(section) }));
    const best = columns.slice(3).map((name) => (rows[0] && cellOf(rows[0], name))?.cloneNode(true) ?? element("td"));
    const line = element("tr");
    line.append(query, countCell(Number(section.dataset.length)), countCell(rows.length), ...best);
    body.append(line);
    withHits += rows.length > 0;
  }
  const overview = document.getElementById("overview");
  const frame = element("div", { className: "table" });
  frame.append(table);
  overview.firstChild.textContent = `${sections.length} queries, ${withHits} with hits`;
  overview.replaceChildren(overview.firstChild, frame);
  overview.hidden = false;
}

function element(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

function countCell(count) {
  const cell = element("td", { textContent: count.toLocaleString("en") });
  cell.dataset.value = count;
  return cell;
}

// As in the csv format, an apostrophe keeps a spreadsheet from running a title as a formula.
function csvField(text) {
  const safe = Number.isFinite(Number(text)) ? text : text.replace(/(^|;)(?=\s*[=+\-@])/g, "$1'");
  return /[",;]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function tableText() {
  const lines = shownRows().map((row) => {
    const fields = [queryName(row.closest("section")), ...Object.keys(DOWNLOADED).map((column) => textOf(row, column))];
    return fields.map(csvField).join(",");
  });
  const heading = ["query", ...Object.values(DOWNLOADED)].join(",");
  return `\ufeff${[heading, ...lines].join("\n")}\n`;
}

// The subjects' letters are read back from the alignments, so that the page need not hold them twice.
function sequencesText() {
  const records = shownRows().flatMap((row) =>
    all("pre", document.getElementById(row.dataset.hit)).map((hsp) => {
      const lines = Array.from(hsp.textContent.matchAll(/^Sbjct[ \d]+(\S+)/gm), (match) => match[1]);
      const letters = lines.join("").replace(/[^A-Z*]/g, "");
      const query = `[query=${queryName(row.closest("section"))}]`;
      const title = [`${textOf(row, "subject")}:${hsp.dataset.range}`, cellOf(row, "about").title, query];
      return `>${title.filter(Boolean).join(" ")}\n${letters.replace(/.{1,60}/g, "$&\n")}`;
    }),
  );
  return records.join("");
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  element("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

document.addEventListener("DOMContentLoaded", () => {
  const form = document.getElementById("tools");
  form.hidden = false;
  form.addEventListener("input", filter);
  form.elements.table.addEventListener("click", () => download("salign-subjects.csv", tableText()));
  form.elements.sequences.addEventListener("click", () => download("salign-aligned.fasta", sequencesText()));
  listQueries();
});

document.addEventListener("click", (event) => {
  const heading = event.target.closest("th:not(.picture)");
  if (heading) sortBy(heading);
  const link = event.target.closest('a[href^="#"]');
  const folded = link && document.querySelector(link.getAttribute("href")).closest("details");
  if (folded) folded.open = true;
});
