// Draws one page of the sequence diagram. Ids reach the page only as text nodes.

const ROWS = 24, MAX_FIXED_LANES = 24, MAX_NAME_LETTERS = 12;
const WIDTH_PX = 1120, GUTTER_PX = 330, ROW_PX = 22, LETTER_PX = 7.5;
const BS = -1, EVERYONE = -2;
const stored = JSON.parse(document.getElementById("log").textContent);
const diagram = document.getElementById("diagram");

const fullName = (node) => ({ [BS]: "the BS", [EVERYONE]: "everyone" })[node] ?? `UE ${stored.ids[node]}`;

// `id` is the id in messages.csv.
async function unpack(packed) {
  const log = { gaps: packed.gaps, ...(await columns(packed)) };
  let id = 0;
  log.id = log.id_step.map((step) => (id += step));
  return log;
}

function shortName(node) {
  const letters = [...(node === BS ? "BS" : stored.ids[node])];
  if (letters.length > MAX_NAME_LETTERS) letters.splice(MAX_NAME_LETTERS - 1, Infinity, "…");
  return letters.join("");
}

// A small network keeps every lane, so that nothing moves from page to page.
function lanesOf(log, rows, chosen) {
  const nodes = new Set([BS, chosen ?? BS]);
  if (stored.ids.length <= MAX_FIXED_LANES) stored.ids.forEach((_, ue) => nodes.add(ue));
  for (const row of rows) nodes.add(log.sender[row]).add(log.receiver[row]);
  nodes.delete(EVERYONE);
  const pitchPx = (WIDTH_PX - GUTTER_PX) / nodes.size;
  const sorted = [...nodes].sort((one, other) => one - other);
  return new Map(sorted.map((node, index) => [node, GUTTER_PX + (index + 0.5) * pitchPx]));
}

// Returns the height of the heads, which stand upright where they would not fit side by side.
function drawLanes(lanes, chosen) {
  const lengthPx = (node) => shortName(node).length * LETTER_PX + 10;
  const longestPx = Math.max(...[...lanes.keys()].map(lengthPx));
  const upright = longestPx > (WIDTH_PX - GUTTER_PX) / lanes.size;
  const headPx = Math.max(upright ? longestPx + 4 : 0, 26);
  for (const [node, x] of lanes) {
    const look = `lane${node === BS ? " station" : ""}${node === chosen ? " chosen" : ""}`;
    const lane = add(diagram, "g", { class: look, "data-node": node });
    add(lane, "title", {}, fullName(node));
    add(lane, "path", { d: `M${x} ${headPx}v${ROWS * ROW_PX + 6}` });
    const width = lengthPx(node), y = headPx - (upright ? width / 2 + 2 : 12);
    const head = add(lane, "g", { transform: `translate(${x} ${y}) rotate(${upright ? -90 : 0})` });
    add(head, "rect", { x: -width / 2, y: -7.5, width, height: 15, rx: 4 });
    add(head, "text", { class: "middle" }, shortName(node));
  }
  return headPx;
}

function drawCells(parent, y, look, cells) {
  const layout = [[70, "end"], [82, ""], [164, ""], [262, "end"], [312, "end"]];
  layout.forEach(([x, anchor], index) => add(parent, "text", { x, y, class: `${look} ${anchor}` }, cells[index]));
}

function lookOf(kind) {
  if (kind === "propose" || kind === "reject") return kind;
  return stored.endings.includes(kind) ? "ending" : "other";
}

function drawMessage(log, row, lanes, y) {
  const kind = stored.kinds[log.kind[row]], sender = log.sender[row], receiver = log.receiver[row];
  const group = add(diagram, "g", { class: "row" });
  add(group, "title", {},
    `Message ${log.id[row]}: ${kind} from ${fullName(sender)} to ${fullName(receiver)}\n` +
    `Arrives after ${figure(log.delay_ms[row], 1)} ms; transmissions: ${log.transmissions[row]}`);
  add(group, "rect", { y: y - ROW_PX / 2, width: WIDTH_PX, height: ROW_PX });
  drawCells(group, y, "", [
    figure(log.sent_ms[row], 1), stored.phases[log.phase[row]], kind, figure(log.bytes[row]), figure(log.round[row]),
  ]);
  const look = lookOf(kind);
  const from = lanes.get(sender), all = [...lanes.values()];
  if (receiver === EVERYONE) {
    add(group, "path", { class: `message ${look}`, d: `M${all[0]} ${y}H${all.at(-1)}` });
    for (const cx of all) add(group, "circle", { class: "heard", cx, cy: y, r: 2.5 });
  } else {
    const to = lanes.get(receiver), back = to > from ? -8 : 8;
    add(group, "path", { class: `message ${look}`, d: `M${from} ${y}H${to + back}` });
    add(group, "path", { class: `tip ${look}`, d: `M${to} ${y}l${back} -4v8Z` });
  }
  add(group, "circle", { class: `tip ${look}`, cx: from, cy: y, r: receiver === EVERYONE ? 4.5 : 3 });
}

// `rows` are indices into the log, or one of its gaps.
function drawDiagram(log, rows, chosen) {
  diagram.replaceChildren();
  const lanes = lanesOf(log, rows.filter(Number.isInteger), chosen);
  const headPx = drawLanes(lanes, chosen);
  diagram.setAttribute("viewBox", `0 0 ${WIDTH_PX} ${headPx + ROWS * ROW_PX + 8}`);
  drawCells(diagram, headPx - 12, "tick", ["sent (ms)", "phase", "kind", "bytes", "round"]);
  rows.forEach((row, index) => {
    const y = headPx + (index + 0.7) * ROW_PX;
    if (Number.isInteger(row)) return drawMessage(log, row, lanes, y);
    add(diagram, "text", { class: "name middle", x: WIDTH_PX / 2, y },
      `· · ·  ${figure(row.messages)} ${stored.phases[row.phase]} messages are only in messages.csv  · · ·`);
  });
}
