// A table to search, sort and filter. Only one page of rows is ever in the document.
const PAGE_ROWS = 15;
const PRINTED_ROWS = 1000;
const collate = new Intl.Collator("en", { numeric: true }).compare;

const shown = (field, value) => (field.kind === "product" ? PRODUCTS.get(value)?.name ?? value : value);
const classes = (field) => `${field.kind in FORMATS ? "figure" : ""} ${field.minor ? "minor" : ""}`;
const unit = DATA.currency ? ` (${DATA.currency})` : "";
const heading = ({ kind, label }) => (["money", "amount"].includes(kind) && !label.endsWith(unit) ? label + unit : label);

function cell(field, value) {
  if (value === null) return element("td", { class: classes(field) });
  const product = field.kind === "product" && PRODUCTS.get(value);
  if (product) {
    const button = element("button", { class: "product", "data-sku": value }, product.name);
    return element("td", { class: classes(field) }, button, product.name !== value && element("small", {}, value));
  }
  const direction = field.kind === "change" && value ? (value > 0 ? "up" : "down") : "";
  return element("td", { class: `${classes(field)} ${direction}` }, (FORMATS[field.kind] ?? String)(value));
}

function drawGrid(parent, { fields, rows }) {
  const state = { words: [], filters: new Map(), sort: null, direction: 1, page: 0, matches: rows };
  const body = element("tbody");
  const status = element("span", { role: "status", class: "quiet" });
  const turn = (step) => () => { state.page += step; show(); };
  const back = element("button", { onclick: turn(-1) }, "Previous");
  const next = element("button", { onclick: turn(1) }, "Next");
  const texts = new Map();

  function text(row) {
    if (!texts.has(row)) texts.set(row, row.map((value, i) => `${value ?? ""} ${shown(fields[i], value) ?? ""}`).join(" ").toLowerCase());
    return texts.get(row);
  }

  function compare(first, second) {
    const [a, b] = [first, second].map((row) => shown(fields[state.sort], row[state.sort]));
    if (a === null || b === null) return (a === null) - (b === null);
    return state.direction * (typeof a === "number" ? a - b : collate(a, b));
  }

  function select() {
    const filters = [...state.filters];
    state.matches = rows.filter((row) => filters.every(([i, value]) => row[i] === value) && state.words.every((word) => text(row).includes(word)));
    if (state.sort !== null) state.matches.sort(compare);
    state.page = 0;
    show();
  }

  function show(size = PAGE_ROWS, first = state.page * size) {
    const page = state.matches.slice(first, first + size);
    body.replaceChildren(...page.map((row) => element("tr", {}, row.map((value, i) => cell(fields[i], value)))));
    status.textContent = page.length ? `${first + 1} to ${first + page.length} of ${FORMATS.whole(state.matches.length)}` : "Nothing matches.";
    back.disabled = first === 0;
    next.disabled = first + size >= state.matches.length;
  }

  function sortBy(index) {
    state.direction = state.sort === index ? -state.direction : 1;
    state.sort = index;
    headers.forEach((header) => header.removeAttribute("aria-sort"));
    headers[index].setAttribute("aria-sort", state.direction > 0 ? "ascending" : "descending");
    select();
  }

  function filter(field, index) {
    const choices = field.filter ? [...new Set(rows.map((row) => row[index]))].filter(Boolean).sort(collate) : [];
    const onchange = ({ target }) => {
      if (target.selectedIndex) state.filters.set(index, choices[target.selectedIndex - 1]);
      else state.filters.delete(index);
      select();
    };
    const options = [`${field.label}: all`, ...choices].map((choice) => element("option", {}, choice));
    return choices.length > 1 && element("select", { "aria-label": field.label, onchange }, options);
  }

  const headers = fields.map((field, i) => element("th", { scope: "col", class: classes(field) }, element("button", { onclick: () => sortBy(i) }, heading(field))));
  const oninput = ({ target }) => { state.words = target.value.toLowerCase().split(/\s+/).filter(Boolean); select(); };
  const long = rows.length > PAGE_ROWS;
  if (long || parent.closest("#prices")) {
    parent.append(element("div", { class: "controls" }, element("input", { type: "search", placeholder: "Search", "aria-label": "Search", oninput }), fields.map(filter)));
  }
  parent.append(element("div", { class: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, headers)), body)));
  if (long) parent.append(element("div", { class: "controls" }, status, back, next));
  if (long && parent.closest("main") && !parent.closest("#evidence")) {
    addEventListener("beforeprint", () => show(PRINTED_ROWS, 0));
    addEventListener("afterprint", () => show());
  }
  show();
}
