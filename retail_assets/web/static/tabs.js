// The tabs beside the prices: each plan's own files, and the record of decisions.
import { $, DONE, count, counted, element, fill, get, moment, pager, price, resort, sortState, tell } from "./common.js";

const table = (head, body) => element("div", { class: "scroll" },
  element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body)));

export async function showFile(name) {
  const form = { name, search: "", sort: "", descending: false, start: 0 };
  const [rows, pages] = [element("div"), element("div", { class: "pager" })];
  const change = (changes) => draw(Object.assign(form, changes)).catch((error) => tell(error.message, { bad: true }));
  let asked = 0;
  async function draw() {
    const mine = ++asked;
    const page = await get("file", form);
    if (mine !== asked) return;
    const focused = document.activeElement.dataset.column;
    const numeric = ({ kind }) => kind === "number" || kind === "integer";
    const columns = page.columns.filter((column) => !page.total || page.rows.some((row) => row[column.name] != null));
    fill(rows, table(
      columns.map((column) => element("th", { class: numeric(column) && "number", title: column.description, "aria-sort": sortState(form, column.name) },
        element("button", { "data-column": column.name, onclick: () => change(resort(form, column.name, numeric(column))) }, column.name.replaceAll("_", " ")))),
      page.rows.map((row) => element("tr", {}, columns.map((column) => (
        element("td", { class: numeric(column) && "number" }, numeric(column) ? count(row[column.name]) : String(row[column.name] ?? ""))))))),
    !page.total && element("p", { class: "empty" }, "No rows."));
    if (focused) $(`[data-column="${CSS.escape(focused)}"]`, rows)?.focus();
    pager(pages, page, (start) => change({ start }));
  }
  await draw();
  fill($("#other"), element("div", { class: "tools" },
    element("input", { type: "search", placeholder: "Search", "aria-label": "Search", oninput: (event) => change({ search: event.target.value, start: 0 }) }),
    element("span", { class: "quiet" }, `${name}, as the plan was solved. Approving the week freezes it too.`)), rows, pages);
}

function describe(made) {
  if (made.action === "approve") return "Approved the week";
  if (made.action === "undo") return `Undid decision ${made.undoes}`;
  const which = [made.name || made.sku, made.store].filter(Boolean).join(", ");
  if (made.rows > 1) return `${DONE[made.action]}: ${counted(made.rows, "price")}, the first ${which}`;
  return `${DONE[made.action]}: ${which}${made.price == null ? "" : ` at ${price(made.price)} (plan ${price(made.planned_price)})`}`;
}

export async function showRecord(undo, frozen) {
  const { rows, total } = await get("decisions");
  const undoable = (made) => !made.undone && made.action !== "undo" && (!frozen || made.action === "approve");
  fill($("#other"),
    table(["No.", "When", "Decision", "Reason", "By", ""].map((label) => element("th", {}, label)),
      rows.map((made) => element("tr", { class: made.undone && "undone" },
        [made.number, moment(made.time), describe(made), made.reason, made.who].map((cell) => element("td", {}, cell)),
        element("td", { class: "actions" }, undoable(made) && element("button", { "aria-label": `Undo decision ${made.number}`, onclick: () => undo(made.number) }, "Undo"))))),
    !total && element("p", { class: "empty" }, "Nothing has been decided yet."),
    total > rows.length && element("p", { class: "quiet" }, `The newest ${rows.length} of ${count(total)}. The warehouse's view "decisions" has them all.`));
}
