// What the page's parts share. Users' text only ever enters the page as text nodes.
const DATA = JSON.parse(document.getElementById("data").textContent);
const PRODUCTS = new Map(DATA.products.map(([sku, name, category], index) => [sku, { sku, name, category, index }]));
const COLOURS = ["#17598f", "#d9770b", "#7d8b98", "#17703f", "#8e44ad", "#c0392b", "#0e9aa7", "#8c6d31"];

const digits = (places, more) => new Intl.NumberFormat("en", { minimumFractionDigits: places, maximumFractionDigits: places, ...more }).format;
const FORMATS = {
  money: digits(2),
  amount: digits(0),
  number: digits(1),
  whole: digits(0),
  share: digits(0, { style: "percent" }),
  change: digits(1, { style: "percent", signDisplay: "exceptZero" }),
};

function element(tag, attributes = {}, ...children) {
  const drawn = ["svg", "g", "rect", "text", "title"].includes(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null && child !== false && child !== undefined));
  return node;
}

async function unpack(kind, index) {
  const bytes = Uint8Array.from(atob(DATA.packs[kind][Math.floor(index / DATA.packSize)]), (c) => c.charCodeAt(0));
  const pack = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  return pack[index % DATA.packSize];
}

function drawChart(parent, { traces, layout }) {
  const plot = element("div", { class: "plot", role: "img", "aria-label": parent.querySelector("h3").textContent });
  parent.append(plot);
  const quiet = { automargin: true, fixedrange: true, gridcolor: "#edf0f3", zerolinecolor: "#dbe1e7" };
  return Plotly.newPlot(plot, traces, {
    colorway: COLOURS,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#566370" },
    margin: { l: 10, r: 10, t: 24, b: 10 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    ...layout,
    xaxis: { ...quiet, ...layout.xaxis },
    yaxis: { ...quiet, ...layout.yaxis },
  }, { displayModeBar: false, responsive: true });
}

function start() {
  const draw = { grid: drawGrid, chart: drawChart, shelves: drawShelves };
  for (const block of document.querySelectorAll("[data-kind]")) {
    draw[block.dataset.kind](block, JSON.parse(block.querySelector("script").textContent));
  }
  document.addEventListener("click", ({ target }) => {
    if (target.matches("button.product")) openProduct(PRODUCTS.get(target.dataset.sku));
  });
  const resize = (width) => document.querySelectorAll("main .plot").forEach((plot) => Plotly.relayout(plot, { width, autosize: !width }));
  addEventListener("beforeprint", () => {
    document.querySelectorAll("details").forEach((details) => (details.open = true));
    resize(620);
  });
  addEventListener("afterprint", () => resize(null));
}
