// A fixture drawn to scale, as it stands today and as planned.
const ACTIONS = { add: "#6cc08b", widen: "#c2e5ce", narrow: "#f8dcb0", drop: "#ec9a8a", move: "#bcd6ec", set: "#bcd6ec", keep: "#e9edf1" };
const PACK_FIELDS = [
  { label: "Product", kind: "product" },
  { label: "Do", kind: "text", filter: true },
  { label: "Facings now", kind: "whole" },
  { label: "Planned", kind: "whole" },
  { label: "Shelf", kind: "text", minor: true },
  { label: "Why", kind: "prose", minor: true },
];

function drawShelves(parent, { names }) {
  const view = element("div");
  const picker = element("select", { "aria-label": "Fixture", onchange: show }, names.map((name) => element("option", {}, name)));
  parent.append(element("div", { class: "controls" }, picker), view);
  show();

  async function show() {
    const index = picker.selectedIndex;
    const fixture = await unpack("fixture", index);
    const packs = fixture.packs.map(([sku, name, action, reason, width, height, ...places]) => {
      const [after, before] = [places.slice(0, 4), places.slice(4)].map(([shelf, position, facings, stack]) => ({ shelf, position, facings, stack }));
      return { sku, name, action, reason, width, height, before, after: after.facings === null ? before : after };
    });
    const keys = Object.keys(ACTIONS).filter((action) => packs.some((pack) => pack.action === action));
    const list = element("div");
    view.replaceChildren(
      element("div", { class: "drawings" }, [["Today", "before"], ["Planned", "after"]].map(([title, when]) =>
        element("div", {}, element("h4", {}, `${title}: ${names[index]}`), drawFixture(fixture.shelves, packs, when, title)))),
      element("p", { class: "quiet" }, keys.flatMap((action) => [element("span", { class: "key", style: `background:${ACTIONS[action]}` }), action])),
      list,
    );
    const changes = packs.filter((pack) => pack.action !== "keep");
    const rows = changes.map((pack) => [pack.sku, pack.action, pack.before.facings, pack.after.facings, pack.after.shelf, pack.reason]);
    if (rows.length) drawGrid(list, { fields: PACK_FIELDS, rows });
  }
}

// Shelves come bottom first. Both drawings share one scale, wide enough for a shelf that is overrun today.
function drawFixture(shelves, packs, when, title) {
  const reach = packs.flatMap((pack) => [pack.before, pack.after].map((place) => (place.position ?? 0) + pack.width * place.facings));
  const scale = 1000 / Math.max(...column(shelves, 1), ...reach.filter(Number.isFinite));
  const tall = (pack) => scale * (pack.height ?? pack.width * 1.4);
  const parts = [];
  let floor = 0;
  for (const [name, length, height] of [...shelves].reverse()) {
    const standing = packs.filter((pack) => pack[when].shelf === name && pack[when].facings > 0);
    const room = height === null ? Math.max(40, ...packs.map((pack) => 1.1 * tall(pack))) : scale * height;
    parts.push(element("rect", { x: 0, y: floor, width: scale * length, height: room, fill: "#fafbfc", stroke: "#dbe1e7" }));
    floor += room;
    parts.push(...standing.map((pack) => drawPack(pack, pack[when], scale, floor, Math.min(tall(pack), room))));
    parts.push(element("rect", { x: 0, y: floor, width: scale * length, height: 7, fill: "#66737f" }));
    floor += 7;
  }
  return element("svg", { viewBox: `0 0 1000 ${floor}`, preserveAspectRatio: "xMinYMin", role: "img", "aria-label": title }, parts);
}

function drawPack(pack, { position, facings, stack }, scale, floor, height) {
  const [left, width, layers] = [scale * position, scale * pack.width, stack || 1];
  const boxes = Array.from({ length: facings * layers }, (_, i) => element("rect", {
    x: left + (i % facings) * width, y: floor - (Math.floor(i / facings) + 1) * height, width, height, fill: ACTIONS[pack.action], stroke: "#fff",
  }));
  const [across, up] = [facings * width, layers * height];
  const upright = up > across;
  const letters = Math.floor(Math.max(across, up) / 10.5);
  const place = `translate(${left + across / 2} ${floor - up / 2}) rotate(${upright ? -90 : 0})`;
  const words = pack.name.length > letters ? `${pack.name.slice(0, letters - 1)}…` : pack.name;
  const legible = letters > 4 && Math.min(across, up) > 20;
  return element("g", {},
    element("title", {}, `${pack.name}: ${facings} facings`),
    boxes,
    element("rect", { x: left, y: floor - up, width: across, height: up, fill: "none", stroke: "#66737f" }),
    legible && element("text", { transform: place, "font-size": 18, "text-anchor": "middle", "dominant-baseline": "central" }, words));
}
