"use strict";
// The address says what is open, sorted and searched. An action only changes the address, and `show` follows it.

const find = (selector, root = document) => root.querySelector(selector);
const findAll = (selector, root = document) => [...root.querySelectorAll(selector)];

// Text from the log only ever enters the page as a text node.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

// A bare #name leads to that section, and opens it.
function parsed(hash) {
  const name = hash.slice(1);
  return name && !name.includes("=") ? { at: name, open: name } : Object.fromEntries(new URLSearchParams(name));
}

const addressed = () => parsed(location.hash);
const views = [];
const show = () => views.forEach((view) => view(addressed()));

function go(changes, replaces = false) {
  const next = Object.entries({ ...addressed(), ...changes }).filter(([, value]) => value);
  history[replaces ? "replaceState" : "pushState"](null, "", "#" + new URLSearchParams(next));
  show();
}

function folds() {
  const all = findAll("details");
  const idsOf = (chosen) => all.filter(chosen).map((details) => details.id).join(" ");
  const isAddressed = (details) => (addressed().open ?? "").split(" ").includes(details.id);
  for (const details of all) {
    details.ontoggle = () => details.open === isAddressed(details) || go({ open: idsOf((one) => one.open) });
  }
  for (const link of findAll("nav a")) {
    link.onclick = (event) => {
      const section = find(link.hash);
      event.preventDefault();
      go({ at: section.id, open: idsOf((details) => details.open || details === section) });
      section.scrollIntoView();
    };
  }
  return () => all.forEach((details) => (details.open = isAddressed(details)));
}

// The twin of `printable` in errors.py.
function spelledOut(character) {
  const digits = character.charCodeAt(0).toString(16);
  return digits.length <= 2 ? "\\x" + digits.padStart(2, "0") : "\\u" + digits.padStart(4, "0");
}

const headings = findAll(".directory th").map((heading) => heading.textContent);

// `Order` in view/directory.py describes how a column sorts.
function directory(root, { cards, unseen, long, directory: { orders, pageSize } }) {
  const authors = cards.filter((card) => card.cells.length);
  const [search, earlier, later] = ["input", ".earlier", ".later"].map((selector) => find(selector, root));
  const tops = findAll("th", root);
  const isNumber = tops.map((top) => top.classList.contains("number"));
  const sorting = ({ sort, order }) => [
    headings.includes(sort) ? headings.indexOf(sort) : isNumber.indexOf(true),
    order === "ascending" ? 1 : -1,
  ];
  const change = (changes, replaces) => go({ at: "authors", page: null, ...changes }, replaces);
  let drawn, page, lastPage;

  function matching(rows, query, wholeFirst) {
    // The table either spells out an unseen character of a pasted name, or lacks it because the log's reader dropped it.
    const plain = (text) => text.trim().toLowerCase().replace(/^@/, "");
    const queries = [spelledOut, ""].map((instead) => plain(query.replace(new RegExp(unseen, "gu"), instead))).filter(Boolean);
    if (!queries.length) return rows;
    const having = (test) => (row) =>
      authors[row].cells.some((cell, column) => !isNumber[column] && queries.some((q) => test(plain(cell), q)));
    const matches = rows.filter(having((text, q) => text.includes(q)));
    const isWhole = having((text, q) => text === q);
    return wholeFirst ? [...matches.filter(isWhole), ...matches.filter((row) => !isWhole(row))] : matches;
  }

  function cell(row, column) {
    const { key, cells } = authors[row];
    const name = element("a", { href: `#author=${encodeURIComponent(key)}` }, cells[0]);
    const made = element("td", { className: tops[column].className }, column ? cells[column] : name);
    made.classList.toggle("thin", orders[column].tiers[row] === 1);
    made.classList.toggle("long", new RegExp(long).test(cells[column]));
    return made;
  }

  tops.forEach((top, column) => {
    top.replaceChildren(element("button", { type: "button" }, headings[column]));
    top.onclick = () => {
      const [sorted, direction] = sorting(addressed());
      const ascends = column === sorted ? direction < 0 : !isNumber[column];
      change({ sort: headings[column], order: ascends ? "ascending" : "descending" });
    };
  });
  // A search is one step back, however many letters it took.
  search.oninput = () => change({ search: search.value }, Boolean(addressed().search && search.value));
  earlier.onclick = () => page > 1 && change({ page: page - 1 });
  later.onclick = () => page < lastPage && change({ page: page + 1 });

  return (state) => {
    const query = state.search ?? "";
    if (search.value !== query) search.value = query;
    if (drawn === (drawn = JSON.stringify([query, state.sort, state.order, state.page]))) return; // keeps the focus
    const [column, direction] = sorting(state);
    const { tiers, ranks } = orders[column];
    const rows = [...authors.keys()].sort((a, b) => tiers[a] - tiers[b] || direction * (ranks[a] - ranks[b]));
    // Unless a sort was asked for, a whole name comes first, or the id 72 would be lost among those that contain it.
    const found = matching(rows, query, !state.sort);
    lastPage = Math.max(1, Math.ceil(found.length / pageSize));
    page = Math.max(1, Math.min(parseInt(state.page) || 1, lastPage));
    const first = (page - 1) * pageSize;
    const shown = found.slice(first, first + pageSize);
    find("tbody", root).replaceChildren(...shown.map((row) => element("tr", {}, ...tops.map((_, i) => cell(row, i)))));
    tops.forEach((top) => top.removeAttribute("aria-sort"));
    tops[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const [from, to, all] = [first + 1, first + shown.length, found.length].map((n) => n.toLocaleString("en"));
    const among = query ? ` that match “${query}”` : "";
    find("[role=status]", root).textContent = found.length ? `${from} to ${to} of ${all}${among}` : "No listed author matches.";
    // A button that is `disabled` would drop the keyboard's focus.
    earlier.setAttribute("aria-disabled", page === 1);
    later.setAttribute("aria-disabled", page === lastPage);
  };
}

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

function contentsOf({ title, cells, paragraphs, timeline: stretch, command }) {
  const fact = (cell, column) => element("div", {}, element("dt", {}, headings[column]), element("dd", {}, cell));
  const piece = (given) => (typeof given === "string" ? given : element("a", { href: given[1] }, given[0]));
  return [
    element("h2", { id: "card-title" }, title),
    element("dl", {}, ...cells.map(fact).slice(1)),
    ...paragraphs.map((pieces) => element("p", {}, ...pieces.map(piece))),
    stretch ? timeline(stretch) : "",
    ...(command ? [element("p", { className: "hint" }, "For their full page, run:"), element("pre", {}, command)] : []),
  ];
}

// The dialog is not modal, since a modal one cannot be printed in the flow of the page. `inert` does the rest.
function details({ cards, directory }) {
  const dialog = find("dialog");
  const closed = { author: null, community: null };
  let drawn, opener;
  find("button", dialog).onclick = () => go(closed);
  addEventListener("keydown", (event) => event.key === "Escape" && dialog.open && go(closed));
  addEventListener("click", (event) => {
    const address = event.target.closest("a[href^='#author='], a[href^='#community=']")?.getAttribute("href");
    if (address && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      go({ ...closed, ...parsed(address) });
    } else if (dialog.open && event.target.matches("html, body")) go(closed);
  });

  return (state) => {
    const kind = Object.keys(closed).find((kind) => state[kind]);
    if (drawn === (drawn = kind && `${kind}=${state[kind]}`)) return;
    if (!dialog.open) opener = document.activeElement;
    find("main").inert = dialog.open = Boolean(kind);
    if (!kind) return opener.focus({ preventScroll: true });
    const absent = { title: state[kind], cells: [], paragraphs: [[`This page holds no ${kind} of that name.`]] };
    const card = cards.find((card) => card.kind === kind && card.key === state[kind]);
    find("div", dialog).replaceChildren(...contentsOf(card ?? { ...absent, command: kind === "author" && directory?.command }));
    dialog.scrollTop = 0;
    dialog.focus();
  };
}

// So that a download works wherever the page has been sent, with or without its folder.
async function ownCopy(link) {
  const { packed } = link.dataset;
  link.href = packed ? URL.createObjectURL(await unpacked(packed).blob()) : find("img", link.parentNode).src;
}

async function start() {
  const [data] = await Promise.all([unpacked(find("#data").textContent).json(), ...findAll(".download").map(ownCopy)]);
  views.push(folds(), ...findAll(".directory").map((root) => directory(root, data)), details(data));
  document.documentElement.classList.add("has-script");
  addEventListener("hashchange", show);
  show();
  document.getElementById(addressed().at)?.scrollIntoView();
}

start();
