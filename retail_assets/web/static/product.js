// One row, in a dialog: its reason and rule, its profit curve, its history, and what was decided.
import { $, DONE, element, fill, get, moment, percent, price, signed } from "./common.js";

const [BLUE, GREY, GREEN] = ["#17598f", "#566370", "#17703f"];
let plotly;

export async function openProduct({ store, sku }) {
  plotly ??= new Promise((onload, onerror) => document.head.append(element("script", { src: "plotly.js", onload, onerror })));
  const row = await get("product", { store, sku });
  const dialog = $("#product");
  dialog.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  const fact = (label, value) => value && element("div", {}, element("dt", {}, label), element("dd", {}, value));
  const chart = (title, draw) => ({ title, draw, box: element("div", { class: "plot", role: "img", "aria-label": title }) });
  const charts = [
    row.curve.length && chart("Profit a week by price: all stores, other products included", profitCurve),
    row.history.length && chart(`Units sold and price paid each week${store ? " in this store" : ""}`, history),
  ].filter(Boolean);
  fill(dialog,
    element("div", { class: "top" },
      element("div", {}, element("h2", { id: "product-name" }, row.name || sku),
        element("p", { class: "quiet" }, [sku, row.category, store || "All stores"].filter(Boolean).join(" · "))),
      element("button", { onclick: () => dialog.close() }, "Close")),
    element("dl", { class: "figures" },
      fact("Now", price(row.now)), fact("Regular price", row.current_price !== row.now && price(row.current_price)),
      fact("Plan", price(row.planned)), fact("Your price", row.price !== row.planned && price(row.price)),
      fact("Change", percent(row.change)), fact("Gain", signed(row.gain)), fact("Cost", price(row.cost && +row.cost.toFixed(2)))),
    row.doubt && element("p", { class: "notice" }, `${row.doubt}.`),
    row.broken && element("p", { class: "alarm" }, `Your price breaks ${row.broken}.`),
    element("p", {}, element("b", {}, "The plan's reason: "), row.reason),
    row.binding_rule && element("p", {}, element("b", {}, "The rule that stopped it: "), row.binding_rule),
    element("div", { class: "charts" }, charts.map(({ title, box }) => element("div", {}, element("h3", {}, title), box))),
    row.curve.length > 0 && element("p", { class: "quiet" }, "The curve is the model as fitted, with its 80% range. The gain also allows for the model's optimism, so it is smaller."),
    row.decisions.map((made) => element("p", { class: made.undone ? "quiet undone" : "quiet" },
      [moment(made.time), `${DONE[made.action]} ${price(made.price)}`, made.who, made.reason].filter(Boolean).join(" · "))));
  dialog.showModal();
  await plotly;
  for (const { draw, box } of charts) {
    const { traces, layout } = draw(row);
    const common = { margin: { t: 8, r: 48, b: 36, l: 56 }, legend: { orientation: "h", y: -0.18 }, font: { family: "system-ui" }, dragmode: false };
    Plotly.newPlot(box, traces, { ...common, ...layout }, { displayModeBar: false, responsive: true });
  }
}

const column = (rows, name) => rows.map((row) => row[name]);

function profitCurve({ curve, now, planned, price: chosen }) {
  const line = { type: "scatter", mode: "lines", x: column(curve, "price"), showlegend: false };
  const edge = { ...line, line: { width: 0 }, hoverinfo: "skip" };
  const marks = [[now, "Now", GREY, "dot"], planned !== now && [planned, "Plan", BLUE, "dash"], ![now, planned].includes(chosen) && [chosen, "Your price", GREEN, "solid"]];
  return {
    traces: [
      { ...edge, y: column(curve, "profit_low") },
      { ...edge, y: column(curve, "profit_high"), fill: "tonexty", fillcolor: `${BLUE}26` },
      { ...line, y: column(curve, "profit"), name: "Profit", line: { color: BLUE, shape: "spline" } },
    ],
    layout: {
      showlegend: true,
      xaxis: { tickformat: ",.2f" },
      shapes: marks.filter(Boolean).map(([x, name, color, dash]) => (
        { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, name, showlegend: true, line: { color, dash, width: 2 } })),
    },
  };
}

function history({ history: weeks }) {
  const x = column(weeks, "date");
  return {
    traces: [
      { type: "bar", x, y: column(weeks, "units"), name: "Units", marker: { color: `${BLUE}66` } },
      { type: "scatter", mode: "lines", x, y: column(weeks, "price"), name: "Price paid", yaxis: "y2", line: { shape: "hvh", color: GREEN } },
    ],
    layout: { yaxis2: { overlaying: "y", side: "right", tickformat: ",.2f", showgrid: false, tickmode: "auto" } },
  };
}
