"use strict";
// Text from the log only ever enters the page as a text node.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The twin of `printable` in errors.py.
function spelledOut(character) {
  const digits = character.charCodeAt(0).toString(16);
  return digits.length <= 2 ? "\\x" + digits.padStart(2, "0") : "\\u" + digits.padStart(4, "0");
}

// The twin of the macro `timeline` in blocks.html.
function timeline([rows, ticks, legend, caption]) {
  const box = (className, children) => element("div", { className }, ...children);
  const key = ([kind, name]) => element("span", {}, element("i", { className: kind }), name);
  const mark = (kind, place) => element("i", { className: kind, style: `left:${place}%` });
  const row = ([label, places, kinds]) => [box("when", [label]), box("track", kinds.map((kind, i) => mark(kind, places[i])))];
  return element(
    "figure",
    { className: "timeline" },
    box("legend", Object.entries(legend).map(key)),
    ...rows.flatMap(row),
    box("ticks", ticks.map((tick) => element("span", {}, tick))),
    element("figcaption", {}, caption),
  );
}

// `Directory.for_script` describes the data.
function directory(root) {
  const find = (selector) => root.querySelector(selector);
  const { columns, profiles, busy, pageSize, unseen } = JSON.parse(find("script").textContent);
  const headings = [...root.querySelectorAll("th")];
  const [search, onlyBusy] = root.querySelectorAll("input");
  const everyone = [...columns[0].places.keys()];
  const textOf = (row, column) => columns[column].texts[columns[column].places[row]] ?? "–";
  const isNumber = (column) => headings[column].classList.contains("number");
  let found = everyone, first = 0, sortedBy = columns.findIndex((_, column) => isNumber(column)), direction = -1;

  function matching(rows, wholeFirst) {
    // The table either spells out an unseen character of a pasted name, or lacks it because the log's reader dropped it.
    const queries = [spelledOut, ""]
      .map((instead) => search.value.replace(new RegExp(unseen, "gu"), instead).trim().toLowerCase().replace(/^@/, ""))
      .filter(Boolean);
    if (!queries.length) return rows;
    const searched = columns.filter((_, column) => !isNumber(column));
    const having = (test) => {
      const hits = searched.map(({ texts }) => texts.map((text) => queries.some((q) => test(text.toLowerCase(), q))));
      return (row) => searched.some(({ places }, i) => hits[i][places[row]]);
    };
    const matches = rows.filter(having((text, query) => text.includes(query)));
    const isWhole = having((text, query) => text.replace(/^@/, "") === query);
    return wholeFirst ? matches.sort((a, b) => isWhole(b) - isWhole(a)) : matches;
  }

  // While one types, a whole name comes first, or the id 72 would be lost among those that contain it.
  function select(wholeFirst = false) {
    const { places } = columns[sortedBy];
    const nullsLast = (a, b) => (places[a] < 0) - (places[b] < 0);
    const rows = everyone.slice(0, onlyBusy.checked ? busy : undefined);
    found = matching(rows.sort((a, b) => nullsLast(a, b) || direction * (places[a] - places[b])), wholeFirst);
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[sortedBy].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    turnTo(0);
  }

  function turnTo(start) {
    first = start;
    const shown = found.slice(first, first + pageSize);
    const name = (row) => element("button", { type: "button", onclick: () => open(row) }, textOf(row, 0));
    const cell = (row, column) =>
      element("td", { className: headings[column].className }, column ? textOf(row, column) : name(row));
    find("tbody").replaceChildren(...shown.map((row) => element("tr", {}, ...columns.map((_, i) => cell(row, i)))));
    const [from, to, all] = [first + 1, first + shown.length, found.length].map((n) => n.toLocaleString("en"));
    find("[role=status]").textContent = found.length ? `${from} to ${to} of ${all}` : "No listed author matches.";
    find(".earlier").disabled = first === 0;
    find(".later").disabled = first + pageSize >= found.length;
  }

  function open(row) {
    const [text, stretch] = profiles[row] ?? [];
    const fact = (heading, i) =>
      element("div", {}, element("dt", {}, heading.textContent), element("dd", {}, textOf(row, i)));
    const more = "“compmech show”, given the output folder and this id, writes their full page.";
    find("dialog > div").replaceChildren(
      element("h3", {}, textOf(row, 0)),
      element("dl", {}, ...headings.map(fact).slice(1)),
      text ? element("p", {}, text) : "",
      stretch ? timeline(stretch) : "",
      element("p", { className: "hint" }, text ? more : `This file holds no more on this author. ${more}`),
    );
    find("dialog").showModal();
  }

  headings.forEach((heading, column) => {
    heading.firstChild.disabled = false;
    heading.onclick = () => {
      direction = column === sortedBy ? -direction : isNumber(column) ? -1 : 1;
      sortedBy = column;
      select();
    };
  });
  search.oninput = () => select(true);
  onlyBusy.onchange = () => select();
  find(".earlier").onclick = () => turnTo(first - pageSize);
  find(".later").onclick = () => turnTo(first + pageSize);
  select();
}

// Not every browser opens a folded section by itself, for a link into it or for printing.
function unfoldOnDemand() {
  for (const link of document.querySelectorAll("nav a")) {
    link.onclick = () => document.querySelector(link.hash).closest("details")?.setAttribute("open", "");
  }
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = document.querySelectorAll("details:not([open])");
    folded.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
}

document.documentElement.classList.add("has-script");
document.querySelectorAll(".directory").forEach(directory);
unfoldOnDemand();
