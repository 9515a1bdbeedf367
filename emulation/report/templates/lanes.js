// The lanes of the sequence diagram. Their places depend on the filter, and never on the page.

const ROWS = 24, WIDTH_PX = 1120, GUTTER_PX = 440, ROW_PX = 22;
const MAX_FIXED_LANES = 48, HEAD_PX = 13.5, LEADER_PX = 24;
const diagram = byId("diagram");

// For each node that has a lane, where it is. A small network has them all, whatever the filter.
function placeLanes(log, rows, chosen) {
  const nodes = new Set(ids.length <= MAX_FIXED_LANES ? ids.keys() : []);
  if (chosen !== null) nodes.add(chosen);
  for (const row of rows) for (const node of nodesOf(log, row)) nodes.add(node);
  if (log.has_bs) nodes.add(BS);
  else nodes.delete(BS);
  const pitchPx = (WIDTH_PX - GUTTER_PX) / nodes.size, sorted = Int32Array.from(nodes).sort();
  return new Map(Array.from(sorted, (node, index) => [node, GUTTER_PX + (index + 0.5) * pitchPx]));
}

function nodesOf(log, row) {
  if (!Number.isInteger(row)) return "crashed" in row ? [row.crashed] : [];
  return log.receiver[row] === EVERYONE ? [log.sender[row]] : [log.sender[row], log.receiver[row]];
}

// Where there are too many to draw, those that this page uses.
function lanesOfPage(log, places, rows, chosen) {
  if (places.size <= MAX_FIXED_LANES + 1) return places;
  const used = new Set([BS, chosen, ...rows.flatMap((row) => nodesOf(log, row))]);
  const sorted = [...used].filter((node) => places.has(node)).sort((one, other) => one - other);
  return new Map(sorted.map((node) => [node, places.get(node)]));
}

// Heads that would overlap are moved apart, and a line leads from each to its lane.
function spreadHeads(lanesPx) {
  const headsPx = [...lanesPx];
  for (let index = 1; index < headsPx.length; index++) {
    headsPx[index] = Math.max(headsPx[index], headsPx[index - 1] + HEAD_PX);
  }
  for (let index = headsPx.length - 1; index >= 0; index--) {
    headsPx[index] = Math.min(headsPx[index], (headsPx[index + 1] ?? WIDTH_PX + HEAD_PX / 2) - HEAD_PX);
  }
  return headsPx;
}

// Returns the height of the heads, which stand upright where they would not fit side by side.
// `livingRows` tells for how many rows of the page a node is alive.
function drawLanes(lanes, crowded, chosen, livingRows) {
  const lengthPx = (node) => shortName(node).length * LETTER_PX + 10;
  const longestPx = Math.max(0, ...[...lanes.keys()].map(lengthPx));
  const upright = crowded || longestPx > (WIDTH_PX - GUTTER_PX) / lanes.size;
  const namesPx = Math.max(upright ? longestPx + 4 : 0, 26), topPx = namesPx + (crowded ? LEADER_PX : 0);
  const headsPx = spreadHeads(lanes.values());
  [...lanes].forEach(([node, x], index) => {
    const look = `lane${node === BS ? " station" : ""}${node === chosen ? " chosen" : ""}`;
    const lane = add(diagram, "g", { class: look, "data-node": node, "data-x": x });
    add(lane, "title", {}, fullName(node));
    add(lane, "path", { d: `M${headsPx[index]} ${namesPx}L${x} ${topPx}v${livingRows(node) * ROW_PX}` });
    const width = lengthPx(node), y = namesPx - (upright ? width / 2 + 2 : 12);
    const head = add(lane, "g", { transform: `translate(${headsPx[index]} ${y}) rotate(${upright ? -90 : 0})` });
    add(head, "rect", { x: -width / 2, y: -6.5, width, height: 13, rx: 4 });
    add(head, "text", { class: "middle" }, shortName(node));
  });
  return topPx;
}
