// Draws the map of a run in the screen's own pixels, so that marks and text keep their size.

const MAX_SHAPED_UES = 2000, MAX_NAMED_UES = 60, MAX_ZOOM = 4096, NOBODY = -1;
const mapData = storedIn("map-data");
const mapPart = (name) => byId(`map-${name}`);

// `left` and `top` are shares of the whole map. `timeMs` is null at the end of the run.
const view = { left: 0, top: 0, zoom: 1, sidePx: 1, radiusPx: 1, chosen: null, timeMs: null };
// One array a column, with a row for each UE.
let ues = null;

const xPx = (ue) => (ues.x[ue] - view.left) * view.zoom * view.sidePx;
const yPx = (ue) => (ues.y[ue] - view.top) * view.zoom * view.sidePx;
const inView = (ue) => xPx(ue) >= 0 && xPx(ue) <= view.sidePx && yPx(ue) >= 0 && yPx(ue) <= view.sidePx;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Puts the point (x, y), in shares of the whole map, as near to the middle as the edges allow.
function lookAt(x, y, zoom) {
  view.zoom = clamp(zoom, 1, MAX_ZOOM);
  const span = 1 / view.zoom;
  view.left = clamp(x - span / 2, 0, 1 - span);
  view.top = clamp(y - span / 2, 0, 1 - span);
}

// The point that lies a share of the way from one UE to another, less `gapPx` at each end.
function pointBetween(from, to, share, gapPx = view.radiusPx * 1.5) {
  const [right, down] = [xPx(to) - xPx(from), yPx(to) - yPx(from)];
  const inset = Math.min(gapPx / (Math.hypot(right, down) || 1), 0.45), way = inset + share * (1 - 2 * inset);
  return [xPx(from) + way * right, yPx(from) + way * down].map((px) => Math.round(px * 10) / 10);
}

const segment = (from, to) => `M${pointBetween(from, to, 0)}L${pointBetween(from, to, 1)}`;

function crossesView(one, other) {
  const overlaps = (px) => Math.max(px(one), px(other)) >= 0 && Math.min(px(one), px(other)) <= view.sidePx;
  return overlaps(xPx) && overlaps(yPx);
}

function ticksOf(low, high) {
  const least = (Math.abs(high - low) * 70) / view.sidePx, decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => decade * factor >= least), ticks = [];
  const first = Math.ceil(Math.min(low, high) / step), decimals = clamp(-Math.floor(Math.log10(step)), 0, 12);
  for (let count = 0; count < 20 && (first + count) * step <= Math.max(low, high); count++) {
    const value = (first + count) * step + 0;
    ticks.push([((value - low) / (high - low)) * view.sidePx, figure(value, decimals)]);
  }
  return ticks;
}

function drawFrame() {
  const widthPx = mapPart("view").parentNode.clientWidth, axes = mapPart("axes");
  const marginPx = mapData.axes ? 40 : 2, sidePx = (view.sidePx = clamp(widthPx - marginPx - 12, 100, 560));
  const leftPx = marginPx + Math.max(widthPx - marginPx - 12 - sidePx, 0) / 2;
  mapPart("view").setAttribute("viewBox", `${-leftPx} -4 ${widthPx} ${sidePx + marginPx + 8}`);
  mapPart("view").classList.add("drawn");
  mapPart("view").classList.toggle("zoomed", view.zoom > 1);
  for (const side of ["width", "height"]) mapPart("plot").setAttribute(side, sidePx);
  axes.replaceChildren();
  if (!mapData.axes) return;
  const [[west, east], [south, north]] = mapData.axes, spanM = (east - west) / view.zoom;
  const leftM = west + view.left * (east - west), topM = north - view.top * (north - south);
  const upright = (x, y) => `translate(${x} ${y}) rotate(-90)`;
  for (const [x, text] of ticksOf(leftM, leftM + spanM)) {
    add(axes, "path", { class: "rule", d: `M${x} 0V${sidePx + 4}` });
    add(axes, "text", { class: "tick middle", x, y: sidePx + 13 }, text);
  }
  for (const [y, text] of ticksOf(topM, topM - spanM)) {
    add(axes, "path", { class: "rule", d: `M-4 ${y}H${sidePx}` });
    add(axes, "text", { class: "tick middle", transform: upright(-13, y) }, text);
  }
  add(axes, "path", { class: "axis", d: `M0 0V${sidePx}H${sidePx}` });
  add(axes, "text", { class: "middle", x: sidePx / 2, y: sidePx + 31 }, "x (m)");
  add(axes, "text", { class: "middle", transform: upright(-31, sidePx / 2) }, "y (m)");
}

// Many UEs are drawn as dots, with one path for each role.
function drawMarks(shown, roleOf) {
  const marks = byId("marks");
  if (shown.length <= MAX_SHAPED_UES) {
    for (const ue of shown) {
      const transform = `translate(${xPx(ue)} ${yPx(ue)}) scale(${view.radiusPx})`;
      add(marks, "path", { class: roleOf(ue), d: mapData.shapes[roleOf(ue)], transform, "data-ue": ue });
    }
    return;
  }
  const dots = {};
  for (const ue of shown) (dots[roleOf(ue)] ??= new Set()).add(`M${Math.round(xPx(ue))} ${Math.round(yPx(ue))}h0`);
  const width = clamp(view.sidePx / Math.sqrt(shown.length) / 2, 1, 4);
  for (const role in dots) add(marks, "path", { class: `many many-${role}`, d: [...dots[role]].join(""), "stroke-width": width });
}

function drawOffloads(isGranted) {
  const demanders = [], links = mapPart("links");
  ues.provider.forEach((provider, ue) => {
    if (provider !== NOBODY && isGranted(ue) && crossesView(ue, provider)) demanders.push(ue);
  });
  const isOwn = (ue) => ue === view.chosen || ues.provider[ue] === view.chosen;
  const many = demanders.length > MAX_SHAPED_UES;
  if (many) add(links, "path", { class: "many-offloads", d: demanders.map((ue) => segment(ue, ues.provider[ue])).join("") });
  for (const ue of many ? demanders.filter(isOwn) : demanders) {
    const width = Math.max(view.radiusPx * (0.1 + (0.25 * ues.bits[ue]) / ues.mostBits), isOwn(ue) ? 1.5 : 0.4);
    const look = `offload${ues.bits[ue] ? "" : " empty"}${isOwn(ue) ? " own" : ""}`;
    add(links, "path", { class: look, d: segment(ue, ues.provider[ue]), "stroke-width": width, "data-ue": ue });
  }
}

// The folder does not tell when these came about, so they belong to the end of the run.
function drawTreesAndLostLinks() {
  const links = mapPart("links"), joined = (pairs) => pairs.map((pair) => segment(...pair)).join("");
  add(links, "path", { class: "branch", d: joined(mapData.branches) });
  add(links, "path", { class: "lost", d: joined(mapData.lost_links) });
  for (const ue of mapData.coordinators.filter(inView)) {
    add(links, "circle", { class: "elected", cx: xPx(ue), cy: yPx(ue), r: view.radiusPx * 2 });
  }
}

// Each id takes a free side of its UE, or is left out. The chosen UE's always shows.
function drawNames(shown) {
  const few = shown.length <= MAX_NAMED_UES ? shown : [], reachPx = view.radiusPx * 1.2;
  const taken = few.map((ue) => [xPx(ue), yPx(ue), reachPx, reachPx]);
  const chosenFirst = view.chosen !== null && inView(view.chosen) ? [view.chosen] : [];
  for (const ue of new Set([...chosenFirst, ...few])) {
    const halfX = (shortName(ue).length * LETTER_PX) / 2, halfY = 6.5, gapPx = reachPx + (ue === view.chosen ? 9 : 3);
    const spots = [[1, 0], [-1, 0], [0, -1], [0, 1]].map(([right, down]) => [
      xPx(ue) + right * (halfX + gapPx), yPx(ue) + down * (halfY + gapPx),
    ]);
    const isFree = ([x, y]) =>
      halfX < x && x < view.sidePx - halfX &&
      taken.every(([atX, atY, wide, tall]) => Math.abs(x - atX) >= halfX + wide || Math.abs(y - atY) >= halfY + tall);
    const spot = spots.find(isFree) ?? (ue === view.chosen ? spots[0] : null);
    if (!spot) continue;
    taken.push([...spot, halfX, halfY]);
    add(mapPart("names"), "text", { class: "name middle", x: spot[0], y: spot[1] }, shortName(ue));
  }
}

function drawCursor() {
  const ue = view.chosen, cursor = mapPart("cursor");
  const at = ue === null ? { cx: 0, cy: 0, r: 0 } : { cx: xPx(ue), cy: yPx(ue), r: view.radiusPx * 1.4 + 4 };
  for (const name in at) cursor.setAttribute(name, at[name]);
}

function drawMap() {
  drawFrame();
  for (const layer of [mapPart("links"), mapPart("messages"), byId("marks"), mapPart("names")]) layer.replaceChildren();
  const shown = [...ids.keys()].filter(inView), moment = momentAt(view.timeMs);
  view.radiusPx = clamp(view.sidePx / 8 / Math.sqrt(shown.length || 1), 1.5, 8);
  if (view.timeMs === null) drawTreesAndLostLinks();
  drawOffloads(moment.isGranted);
  drawNegotiation(moment);
  drawMarks(shown, moment.roleOf);
  drawNames(shown);
  drawCursor();
}
