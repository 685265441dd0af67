// The dialog that downloads the shop's import file.
import { $, counted, element, fill, post } from "./common.js";

const dialog = $("#export");
const form = $("form", dialog);
const SHOWN = 200;
// The checks are those of `export`, and name its flags.
const CONTROLS = [[/with --store/, "above"], [/add --ignore-shop-prices/, "tick the box above"], [/([aA])dd --\w+-products FILE/, "$1dd that file above"]];
const inPageWords = (text) => CONTROLS.reduce((done, [flag, words]) => done.replace(flag, words), text);
let current;

export function openDownload(state) {
  current = state;
  fill($("#export-result"));
  fill($("#export-note"), "This week has not been approved, so a later run may change its prices.").hidden = !!state().approval;
  dialog.showModal();
}

const encoded = (file) => new Promise((resolve, reject) => {
  const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split("base64,")[1] ?? ""), onerror: () => reject(reader.error) });
  reader.readAsDataURL(file);
});

async function download() {
  const { format, store, products, ignore } = form.elements;
  const file = format.value !== "plain" && products.files[0];
  const result = await post("export", {
    version: current().version, format: format.value, store: store.value,
    products: file ? await encoded(file) : null, ignore_shop_prices: ignore.checked,
  });
  const bytes = Uint8Array.from(atob(result.content), (letter) => letter.charCodeAt(0));
  element("a", { href: URL.createObjectURL(new Blob([bytes], { type: "text/csv" })), download: result.name }).click();
  const left = result.left_out;
  return [
    element("p", {}, element("b", {}, `Saved ${result.name}, with ${counted(result.rows, "row")}.`)),
    ...result.warnings.map((warning) => element("p", { class: "notice" }, inPageWords(warning))),
    left.length > 0 && element("div", { class: "alarm" }, `Left out of the file: ${counted(left.length, "price")}`,
      element("ul", {}, left.slice(0, SHOWN).map((row) => element("li", {}, `${row.name || row.sku} (${row.sku}): ${inPageWords(row.reason)}.`)),
        left.length > SHOWN && element("li", {}, "`retail-assets export` writes the whole list."))),
  ];
}

form.elements.format.addEventListener("change", ({ target }) => { $("#export-shop").hidden = target.value === "plain"; });
$("[data-close]", dialog).addEventListener("click", () => dialog.close());
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  fill($("#export-result"), element("p", { class: "quiet" }, "Checking the prices…"));
  fill($("#export-result"), await download().catch((error) => element("p", { class: "alarm" }, inPageWords(error.message))));
});
