// One product, in a dialog: why this price, its history, and its demand and profit curves.
const EVIDENCE = {
  own: "from its own price changes",
  borrowed: "judging by similar products",
  weak: "though its own price changes leave that unclear",
  promotions: "judging by its promotions",
  assumed: "an assumption, as the sales say too little",
  confounded: "a guess, as prices have only drifted with inflation",
};
const STORE_FIELDS = [
  { label: "Store", kind: "text" },
  { label: "Now", kind: "money" },
  { label: "New", kind: "money" },
  { label: "Cost", kind: "money", minor: true },
  { label: "Units", kind: "number" },
  { label: "Profit", kind: "money" },
  { label: "Stopped by", kind: "text", minor: true },
  { label: "Why", kind: "prose", minor: true },
];
const column = (rows, index) => rows.map((row) => row[index]);

async function openProduct(product) {
  const { stores, history, curve, elasticity, season, rows } = await unpack("product", product.index);
  const dialog = document.getElementById("product");
  dialog.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  const blocks = element("div", { class: "blocks" });
  const panel = (title, kind = "chart") => blocks.appendChild(element("div", { class: `panel ${kind}` }, element("h3", {}, title)));
  const units = column(stores, 4).map((value) => (value ?? 0) + 1e-9);
  const mean = (index) => stores.reduce((sum, row, i) => sum + row[index] * units[i], 0) / units.reduce((a, b) => a + b);
  const [now, proposed] = [mean(1), mean(2)];

  dialog.replaceChildren(
    element("div", { class: "top" },
      element("div", {}, element("h2", { id: "product-name" }, product.name), element("p", { class: "quiet" }, [product.sku, product.category, ...season.map(([group]) => `seasonal group ${group + 1}`)].join(" · "))),
      element("button", { class: "close", onclick: () => dialog.close() }, "Close")),
    element("p", { class: "action" }, verdict(now, proposed, stores)),
    element("div", {},
      rows === 1 && element("p", {}, stores[0][7]),
      rows === 1 && !!stores[0][6] && element("p", {}, element("b", {}, "Stopped by: "), stores[0][6]),
      elasticity.map((row) => element("p", { class: "quiet" }, response(...row))),
      curve.length > 0 && element("p", { class: "quiet" }, "The curves are the model as fitted. Stated gains also allow for its optimism, so they can differ.")),
    blocks,
  );
  const charts = [];
  if (curve.length) {
    charts.push([panel("Profit a week, other products included"), banded(curve, 4, now, proposed)]);
    charts.push([panel("Units a week"), banded(curve, 1, now, proposed)]);
  }
  if (history.length) {
    const dates = column(history, 0);
    charts.push([panel("Units sold each week"), { traces: [{ type: "bar", x: dates, y: column(history, 1) }], layout: {} }]);
    const paid = { type: "scatter", mode: "lines", line: { shape: "hv" }, x: dates, y: column(history, 2) };
    charts.push([panel("Average price paid"), { traces: [paid], layout: { yaxis: { tickformat: ",.2f" } } }]);
  }
  const listed = panel(stores.length < rows ? `${stores.length} of its ${rows} stores; prices.csv has them all` : "As in prices.csv", "grid");
  const kept = rows === 1 ? 6 : STORE_FIELDS.length;
  drawGrid(listed, { fields: STORE_FIELDS.slice(0, kept), rows: stores.map(([store, ...rest]) => [store || "All", ...rest].slice(0, kept)) });
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
  for (const [parent, chart] of charts) drawChart(parent, chart);
}

function verdict(now, proposed, stores) {
  const moved = stores.filter((row) => row[1] !== row[2]).length;
  const where = stores.length > 1 ? " on average" : "";
  if (!moved) return `Keep at ${FORMATS.money(now)}${where}.`;
  const count = stores.length > 1 ? `, by changing ${moved} of the ${stores.length} stores below` : "";
  return `${proposed > now ? "Raise" : "Lower"} from ${FORMATS.money(now)} to ${FORMATS.money(proposed)}${where} (${FORMATS.change(proposed / now - 1)})${count}.`;
}

function response(elasticity, low, high, evidence) {
  const size = (value) => `${FORMATS.number(Math.abs(value))}%`;
  return `Each 1% on the price loses about ${size(elasticity)} of its units (80% likely ${size(high)} to ${size(low)}), ${EVIDENCE[evidence] ?? evidence}.`;
}

// The curve in column `at`, with its 80% band in the next two, and the current and proposed prices marked.
function banded(curve, at, now, proposed) {
  const x = column(curve, 0);
  const edge = { type: "scatter", mode: "lines", x, line: { width: 0 }, hoverinfo: "skip" };
  const marks = Math.abs(proposed - now) < 1e-6 ? [[now, "Now", "#566370"]] : [[now, "Now", "#566370"], [proposed, "New", "#17703f"]];
  return {
    traces: [
      { ...edge, y: column(curve, at + 1), showlegend: false },
      { ...edge, y: column(curve, at + 2), fill: "tonexty", fillcolor: "#17598f26", name: "80% range" },
      { type: "scatter", mode: "lines", x, y: column(curve, at), name: "Expected", line: { color: COLOURS[0] } },
    ],
    layout: {
      xaxis: { tickformat: ",.2f", title: { text: "Price" } },
      shapes: marks.map(([price, name, color]) => ({
        type: "line", x0: price, x1: price, yref: "paper", y0: 0, y1: 1, name, showlegend: true,
        line: { color, width: 2, dash: name === "Now" ? "dot" : "solid" },
      })),
    },
  };
}
