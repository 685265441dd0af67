// The list of prices, and the decisions on it. The server holds the truth: after each change the list is read again.
import { $, DONE, ask, count, counted, element, fill, get, moment, pager, percent, post, price, resort, signed, sortState, tell, typeable } from "./common.js";
import { openDownload } from "./download.js";
import { openProduct } from "./product.js";
import { showFile, showRecord } from "./tabs.js";

const POLL_MS = 4000;
const body = $("#list tbody");
const form = { show: "changes", search: "", category: "", store: "", owner: "", sort: "", descending: false, start: 0 };
const selection = new Map();
const keyOf = (row) => JSON.stringify([row.store, row.sku]);
let [page, state, plans] = [{ rows: [], total: 0 }, {}, { owners: {}, cards: [] }];
let [everything, cursor, tab, drawn] = [false, 0, "prices", []];

// One thing at a time, in the order asked, so that keys pressed quickly act on the rows that they were meant for.
let queue = Promise.resolve();
function act(work) {
  queue = queue.then(work).catch(async (error) => {
    tell(error.message, { bad: true });
    if (error.status === 409) await load(unselect()).catch(() => {});
  });
}

async function load() {
  const [before, at] = [state, page.rows[cursor]];
  page = await get("prices", form);
  state = page.state;
  form.start = page.start;
  const same = at ? page.rows.findIndex((row) => keyOf(row) === keyOf(at)) : -1;
  cursor = same >= 0 ? same : Math.max(Math.min(cursor, page.rows.length - 1), 0);
  drawList();
  drawState();
  if (state.run !== before.run) {
    plans = await get("plans");
    drawPlans();
    drawList();
    drawState();
    get("prepare").catch(() => {}); // The first decision that needs these would meet the same error, and show it.
  }
  if (tab === "record" || (tab !== "prices" && state.run !== before.run)) await openTab(tab);
}

function relist(changes) {
  Object.assign(form, { start: 0 }, changes);
  act(() => { [page.rows, cursor] = [[], 0]; return load(); });
}

function unselect() {
  selection.clear();
  everything = false;
}

const brokenTotals = () => state.broken_totals && `Taken together, the prices now break ${state.broken_totals}.`;

function drawState() {
  const { approval, counts } = state;
  const figure = (value, label, kind) => element("div", { class: kind }, element("strong", {}, value), element("span", {}, label));
  const span = plans.gain_weeks > 1 ? `over ${plans.gain_weeks} weeks` : "a week";
  const compared = Math.abs(state.gain - state.planned_gain) >= 0.005 ? ` (the plan's: ${signed(state.planned_gain)})` : "";
  fill($("#figures"),
    figure(`${signed(state.gain)} ${plans.currency ?? ""}`, `gain ${span} from regular prices${compared}`, state.gain < 0 ? "loss" : "gain"),
    figure(count(state.moves), state.moves === 1 ? "price changes" : "prices change"),
    figure(count(counts.decided), "decided"),
    counts.doubts > 0 && figure(count(counts.doubts), "in doubt", "warn"),
    counts.broken > 0 && figure(count(counts.broken), counts.broken === 1 ? "breaks a rule" : "break a rule", "loss"),
    state.unvalued > 0 && figure(count(state.unvalued), "of your changes left out of the gain", "warn"));
  fill($("#totals"), brokenTotals()).hidden = !state.broken_totals;
  fill($("#status"), approval ? `Approved ${moment(approval.time)}${approval.who && ` by ${approval.who}`}` : "Not approved").className = `badge ${approval ? "accept" : ""}`;
  Object.assign($("#approve"), { hidden: !!approval, className: "main" });
  Object.assign($("#download"), { hidden: false, disabled: !state.may_export, className: approval ? "main" : "", title: state.may_export ? "" : "Approve the week first" });
  $("#before").hidden = !counts.decided && !approval;
  $("#withdraw").hidden = !approval;
  $("#selection").hidden = !!approval;
}

function drawPlans() {
  fill($("#alarms"), plans.alarms.map((alarm) => element("p", { class: "alarm" }, alarm)));
  fill($("#cards"), plans.cards.map((card) => element("div", { class: card.skipped ? "card skipped" : "card" },
    element("h2", {}, card.title), element("p", {}, card.action),
    card.amount && element("p", { class: "quiet", title: card.basis }, element("b", {}, card.amount), card.gain && ` (${card.gain})`, element("br"), card.range))));
  $("#warnings").hidden = !plans.warnings.length;
  fill($("#warnings summary"), `${counted(plans.warnings.length, "warning")} from this run`);
  fill($("#warnings ul"), plans.warnings.map((warning) => element("li", {}, warning)));
  const offer = (select, options) => {
    const { value } = select;
    fill(select, select.options[0], options.map(([key, label]) => element("option", { value: key }, label))).value = value;
    select.hidden = options.length < 2;
  };
  const same = (names) => names.map((name) => [name, name]);
  offer($("#filters [name=category]"), same(plans.categories));
  offer($("#filters [name=store]"), same(plans.stores));
  offer($("#filters [name=owner]"), Object.entries(plans.owners));
  offer($("#export [name=store]"), same(plans.stores));
  $("#export-store").hidden = plans.stores.length < 2;
  const files = plans.cards.filter((card) => !card.skipped).flatMap((card) => card.files.map((name) => [name, name[0].toUpperCase() + name.slice(1).replace(/\.csv$/, "").replaceAll("_", " ")]));
  fill($("#tabs"), [["prices", "Prices"], ...files, ["record", "Record of decisions"]].map(([name, label]) => (
    element("button", { "data-tab": name, "aria-pressed": String(name === tab), onclick: () => act(() => openTab(name)) }, label))));
}

async function openTab(name) {
  if (name === "record") await showRecord((number) => act(() => undo(number)), !!state.approval);
  else if (name !== "prices") await showFile(name);
  tab = name;
  for (const button of $("#tabs").children) button.setAttribute("aria-pressed", button.dataset.tab === tab);
  [$("#prices").hidden, $("#other").hidden] = [tab !== "prices", tab === "prices"];
}

function drawRow(row) {
  const name = [row.name || row.sku, row.store].filter(Boolean).join(", ");
  const open = !state.approval && row.owner !== "control";
  const button = (action, label) => element("button", { tabindex: -1, "aria-label": `${label}: ${name}`, onclick: () => act(() => decide(action, [row])) }, label);
  const badge = (kind, text) => element("span", { class: `badge ${kind}` }, text);
  const number = (text, kind = "") => element("td", { class: `number ${kind}` }, text);
  return element("tr", { "data-key": keyOf(row) },
    element("td", { class: "tick" }, open && element("input", { type: "checkbox", tabindex: -1, "aria-label": `Select ${name}`, onchange: () => toggle(row) })),
    element("td", { class: "product" },
      element("button", { class: "link", tabindex: -1, onclick: () => act(() => openProduct(row)) }, row.name || row.sku),
      element("small", {}, [row.sku, row.category, row.owner !== "pricing" && plans.owners[row.owner]].filter(Boolean).join(" · ")),
      row.doubt && badge("doubt", row.doubt)),
    element("td", {}, row.store || element("span", { class: "quiet" }, "All")),
    number(price(row.now)),
    number(price(row.planned), row.price !== row.planned ? "undone" : ""),
    number(open ? element("input", { class: "price", tabindex: -1, inputmode: "decimal", value: typeable(row.price), "aria-label": `New price of ${name}` }) : element("b", {}, price(row.price))),
    number(percent(row.change)),
    number(price(row.stake && +row.stake.toFixed(2))),
    number(row.gain == null && row.change != null ? element("span", { class: "quiet", title: "This price has no gain of its own that can be told" }, "–") : signed(row.gain), row.gain < 0 ? "loss" : ""),
    element("td", {}, row.decision && badge(row.decision, DONE[row.decision]), row.automatic && badge("", "Small: automatic"), row.broken && element("small", { class: "loss" }, `Breaks ${row.broken}.`)),
    element("td", { class: "actions" }, open && (row.decision ? button("clear", "Back to plan") : [button("accept", "Accept"), button("reject", "Reject")])));
}

function drawList() {
  const { activeElement } = document;
  const typing = activeElement.matches(".price") && activeElement.value !== activeElement.defaultValue && [activeElement.closest("tr").dataset.key, activeElement.value];
  const focused = body.contains(activeElement);
  const nothing = state.counts.changes || form.show !== "changes" ? "No price matches." : "The plan changes no price. Choose “All prices” to set one yourself.";
  // Only rows that have changed are drawn anew, which is quicker and leaves a price that is being typed alone.
  const looks = page.rows.map((row) => JSON.stringify([row, !state.approval, plans.owners[row.owner]]));
  if (looks.length && looks.length === drawn.length) {
    page.rows.forEach((row, index) => looks[index] !== drawn[index] && body.rows[index].replaceWith(drawRow(row)));
  } else {
    fill(body, page.rows.map(drawRow), !page.total && element("tr", {}, element("td", { colspan: 11, class: "empty" }, nothing)));
  }
  drawn = looks;
  [...body.rows].forEach((row, index) => { row.tabIndex = index === cursor ? 0 : -1; });
  $("#list").classList.toggle("chain", page.rows.every((row) => !row.store) && form.sort !== "store");
  for (const head of document.querySelectorAll("#list [data-sort]")) head.setAttribute("aria-sort", sortState(form, head.dataset.sort));
  pager($("#pager"), page, (start) => relist({ start }));
  drawSelection();
  if (!focused || activeElement.isConnected) return;
  moveTo(cursor);
  const input = $(".price", body.rows[cursor]);
  if (typing && input && typing[0] === body.rows[cursor].dataset.key) Object.assign(input, { value: typing[1] }).focus();
}

function drawSelection() {
  const size = everything ? page.total : selection.size;
  page.rows.forEach((row, index) => {
    const chosen = everything || selection.has(keyOf(row));
    body.rows[index].classList.toggle("chosen", chosen);
    Object.assign($("[type=checkbox]", body.rows[index]) ?? {}, { checked: chosen });
  });
  const whole = page.rows.length > 0 && (everything || page.rows.every((row) => selection.has(keyOf(row))));
  Object.assign($("#all"), { checked: whole, indeterminate: size > 0 && !whole, hidden: !!state.approval });
  fill($("#selected"), size ? `${count(size)} selected` : "None selected");
  fill($("#everything"), `Select all ${count(page.total)}`).hidden = !whole || size >= page.total;
  for (const button of document.querySelectorAll("#selection [data-action]")) button.disabled = !size;
}

function toggle(row) {
  if (everything) page.rows.forEach((each) => selection.set(keyOf(each), each));
  everything = false;
  if (!selection.delete(keyOf(row))) selection.set(keyOf(row), row);
  drawSelection();
}

function moveTo(index) {
  body.rows[Math.max(Math.min(index, page.rows.length - 1), 0)].focus();
}

// Without `rows`, it is about the selection.
async function decide(action, rows, typed = "") {
  if (!rows && action === "set") {
    const size = everything ? page.total : selection.size;
    const given = await ask(`Set ${counted(size, "price")}`, [], "Set", [{ name: "price", required: true, label: "One price, such as 4.99, or a change from now, such as +3% or -5%" }]);
    if (!given) return false;
    typed = given.price;
  }
  const seen = (rows ?? [...selection.values()]).map((row) => [row.store, row.sku, row.price, row.number]);
  const request = { action, price: typed, reason: $("#reason").value, version: state.version, ...(!rows && everything ? { matching: form } : { rows: seen }) };
  const done = await post("decide", request).catch(async (error) => {
    if (error.status !== 428) throw error;
    const sure = await ask("Is that the price you mean?", error.message.split("\n"), "Yes, use it");
    return sure && post("decide", { ...request, confirmed: true });
  });
  if (!done) return false;
  $("#reason").value = "";
  if (rows) rows.forEach((row) => selection.delete(keyOf(row)));
  else unselect();
  await load();
  if (!rows && page.rows.length) moveTo(cursor);
  const what = rows ? rows[0].name || rows[0].sku : counted(done.rows, "price");
  tell(`${DONE[action]}: ${what}.`, { undo: () => act(() => undo(done.number)) });
  return true;
}

async function undo(number) {
  if (!number) return tell("There is nothing to undo.");
  let reason = $("#reason").value;
  if (number === state.approval?.number) {
    const lines = ["The week can then be changed again, and the newest run takes the approved plan's place. A file that you have already imported stays in the shop."];
    const given = await ask("Withdraw the approval?", lines, "Withdraw", [{ name: "reason", maxlength: 500, label: "Reason (optional)" }]);
    if (!given) return undefined;
    ({ reason } = given);
  }
  await post("undo", { number, reason, version: state.version });
  $("#reason").value = "";
  await load(unselect());
  return tell(`Decision ${number} is undone.`);
}

async function approve() {
  const { counts, version } = state;
  const given = await ask("Approve this week?", [
    `${counted(state.moves, "price")} will change.`,
    counts.undecided > 0 && `Without a decision of yours, and so approved as planned: ${count(counts.undecided)}.`,
    counts.doubts > 0 && `In doubt: ${count(counts.doubts)}.`,
    counts.broken > 0 && `Your prices that break a rule: ${count(counts.broken)}.`,
    brokenTotals(), ...plans.alarms,
    "Every plan of the week is then frozen, until you withdraw the approval.",
  ], "Approve", [{ name: "reason", maxlength: 500, label: "Reason (optional)" }]);
  if (!given) return;
  tell("Approving…");
  await post("approve", { version, reason: given.reason });
  await load(unselect());
  tell("The week is approved. Next, download its prices.");
  $("#download").focus();
}

const KEYS = {
  ArrowDown: () => moveTo(cursor + 1), ArrowUp: () => moveTo(cursor - 1), Home: () => moveTo(0), End: () => moveTo(Infinity),
  Enter: (row) => openProduct(row),
  " ": (row) => !state.approval && toggle(row),
  e: () => (everything || selection.size ? decide("set") : $(".price", body.rows[cursor])?.select()),
  ...Object.fromEntries(Object.entries({ a: "accept", r: "reject", b: "clear" }).map(([key, action]) => [key, async (row) => {
    if (everything || selection.size) return decide(action);
    await decide(action, [row]);
    return page.rows.some((each) => keyOf(each) === keyOf(row)) && moveTo(cursor + 1);
  }])),
};

// A price is sent on Enter or on leaving its field, so that one that was typed is never dropped unseen.
function sendTyped(input) {
  const [typed, row] = [input.value, page.rows.find((each) => keyOf(each) === input.closest("tr").dataset.key)];
  input.value = input.defaultValue;
  if (row && typed.trim() && typed !== input.defaultValue) act(() => decide("set", [row], typed));
}

body.addEventListener("keydown", (event) => {
  const { target, key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (target.matches(".price")) {
    if (key === "Escape") target.value = target.defaultValue;
    if (key === "Escape" || key === "Enter") target.closest("tr").focus();
    return;
  }
  const command = KEYS[key.length === 1 ? key.toLowerCase() : key];
  if (!command || (target.tagName !== "TR" && (key === "Enter" || key === " "))) return;
  event.preventDefault();
  act(() => page.rows[cursor] && command(page.rows[cursor]));
});
body.addEventListener("focusin", ({ target }) => {
  const row = target.closest("tr");
  if (body.rows[cursor]) body.rows[cursor].tabIndex = -1;
  [cursor, row.tabIndex] = [row.sectionRowIndex, 0];
});
body.addEventListener("focusout", ({ target }) => {
  // Drawing the list anew also takes the focus, and so does another window. Neither means that the price is whole.
  if (target.matches(".price")) queueMicrotask(() => target.isConnected && document.activeElement !== target && sendTyped(target));
});
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("dialog, select, input:not([type=checkbox])")) return;
  if (event.key === "u") act(() => undo(state.undoable));
  if (event.key === "/") {
    event.preventDefault();
    $(tab === "prices" ? "#search" : "#other [type=search]")?.select();
  }
});
for (const field of [$("#search"), $("#reason")]) {
  field.addEventListener("keydown", ({ key }) => ["Enter", "ArrowDown"].includes(key) && act(() => moveTo(cursor)));
}
$("#filters").addEventListener("input", ({ target }) => relist({ [target.name]: target.value }, unselect()));
for (const head of document.querySelectorAll("#list [data-sort]")) {
  head.addEventListener("click", () => relist(resort(form, head.dataset.sort, head.matches(".number"))));
}
$("#all").addEventListener("change", ({ target }) => {
  unselect();
  if (target.checked) page.rows.forEach((row) => selection.set(keyOf(row), row));
  drawSelection();
});
$("#everything").addEventListener("click", () => {
  everything = true;
  drawSelection();
  $("#selection [data-action]").focus();
});
for (const button of document.querySelectorAll("#selection [data-action]")) {
  button.addEventListener("click", () => act(() => decide(button.dataset.action)));
}
$("#approve").addEventListener("click", () => act(approve));
$("#withdraw").addEventListener("click", () => act(() => undo(state.approval.number)));
$("#download").addEventListener("click", () => openDownload(() => state));
$("#week").addEventListener("change", ({ target }) => { location.search = new URLSearchParams({ week: target.value }); });

async function poll() {
  const { version } = document.hidden ? state : await get("version").catch(() => state);
  if (version !== state.version) {
    act(async () => {
      if (version === state.version) return;
      const before = state.version;
      everything = false;
      await load();
      if (before && state.version !== before) tell("A run or another tab has changed this week. The list is up to date, and every decision is kept.");
    });
  }
  setTimeout(poll, POLL_MS);
}

act(load);
setTimeout(poll, POLL_MS);
