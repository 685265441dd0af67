// What every part of the page needs. Text from the shop only ever becomes a text node.
export const { week, token } = document.body.dataset;
export const $ = (selector, within = document) => within.querySelector(selector);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat().filter((child) => child || child === 0));
  return node;
}

async function answer(request) {
  const response = await request.catch(() => {
    throw new Error("The review server does not answer. Start it again with `retail-assets review`, and reload.");
  });
  const body = await response.json().catch(() => ({ error: "The review server failed. Its terminal says why." }));
  if (!response.ok || body.error) throw Object.assign(new Error(body.error), { status: response.status });
  return body;
}
export const get = (name, form = {}) => answer(fetch(`api/${name}?${new URLSearchParams({ week, ...form })}`));
export const post = (name, form) => answer(fetch(`api/${name}`, {
  method: "POST",
  headers: { "Content-Type": "application/json", "X-Review-Token": token },
  body: JSON.stringify({ week, ...form }),
}));

const format = (options) => {
  const formatter = new Intl.NumberFormat("en", options);
  return (value) => (value == null ? "" : formatter.format(value).replace("-", "−"));
};
export const count = format({ maximumFractionDigits: 2 });
export const price = format({ minimumFractionDigits: 2, maximumFractionDigits: 4 });
export const typeable = format({ minimumFractionDigits: 2, maximumFractionDigits: 4, useGrouping: false });
export const signed = format({ minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "exceptZero" });
export const percent = format({ style: "percent", minimumFractionDigits: 1, signDisplay: "exceptZero" });
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
export const DONE = { accept: "Accepted", reject: "Rejected", set: "Your price", clear: "Back to plan" };

let fading;
export function tell(text, { bad = false, undo } = {}) {
  const box = $("#message");
  fill(box, element("span", {}, text), undo && element("button", { onclick: undo }, "Undo"),
    bad && element("button", { onclick: () => fill(box) }, "Dismiss"));
  box.className = bad ? "bad" : "";
  clearTimeout(fading);
  if (!bad) fading = setTimeout(() => fill(box), 10000);
}

// Resolves to the fields' values, or to null if the merchant backs out. Without fields, backing out has the focus.
export function ask(title, lines, yes, fields = []) {
  const dialog = $("#question");
  const form = element("form", { method: "dialog" },
    element("h2", { id: "question-title" }, title),
    lines.filter(Boolean).map((line) => element("p", {}, line)),
    fields.map(({ label, ...attributes }) => element("label", {}, label, element("input", { autocomplete: "off", ...attributes }))),
    element("div", { class: "buttons" },
      element("button", { class: "main", value: "yes" }, yes),
      element("button", { type: "button", autofocus: !fields.length, onclick: () => dialog.close() }, "Cancel")));
  fill(dialog, form).returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close",
    () => resolve(dialog.returnValue === "yes" ? Object.fromEntries(new FormData(form)) : null), { once: true }));
}

export const PAGE_ROWS = 50;
export function pager(box, { start, total, rows }, go) {
  const focused = [...box.children].indexOf(document.activeElement);
  const step = (label, to) => element("button", { disabled: to < 0 || to >= total, onclick: () => go(to) }, label);
  fill(box, element("span", {}, total ? `${count(start + 1)} to ${count(start + rows.length)} of ${count(total)}` : ""),
    total > PAGE_ROWS && [step("Previous", start - PAGE_ROWS), step("Next", start + PAGE_ROWS)]);
  box.children[focused]?.focus();
}

// A column's first click sorts figures from the largest and text from A; its third goes back to the first order.
export function resort(form, column, numeric) {
  const again = form.sort === column;
  const done = again && form.descending !== numeric;
  Object.assign(form, { sort: done ? "" : column, descending: again ? !numeric : numeric, start: 0 });
}
export const sortState = (form, column) => (form.sort !== column ? "none" : form.descending ? "descending" : "ascending");
