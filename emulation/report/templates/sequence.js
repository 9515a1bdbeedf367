// Draws one page of the sequence diagram. Ids reach the page only as text nodes.

const stored = storedIn("log");

// `id` is the id in messages.csv. `diedMs` leaves out the crashes whose time is not known.
async function unpack(packed) {
  const log = { ...packed, critical: new Set(packed.critical), ...(await columns(packed)) };
  let id = 0;
  log.id = log.id_step.map((step) => (id += step));
  log.crashOf = new Map(packed.crashes.map((crash) => [crash.crashed, crash]));
  const timed = packed.crashes.filter((crash) => crash.at_ms !== null);
  log.diedMs = new Map(timed.map((crash) => [crash.crashed, Math.fround(crash.at_ms)]));
  return log;
}

const unpacked = Object.fromEntries(Object.entries(stored.versions).map(([name, packed]) => [name, unpack(packed)]));

// "alive", "dead", or "unknown" for a node that crashed at some time after its last message.
function stateOnArrival(log, row, node) {
  const crash = log.crashOf.get(node);
  if (!crash) return "alive";
  if (crash.at_ms === null) return "unknown";
  return log.diedMs.get(node) < log.arrived_ms[row] ? "dead" : "alive";
}

// The log only counts a broadcast's listeners. That names them if it counts every living UE.
function heardByAll(log, row) {
  const deadUes = [...log.diedMs].filter(([node, diedMs]) => node !== BS && diedMs < log.sent_ms[row]);
  return log.listeners[row] >= ids.length - deadUes.length - (log.sender[row] === BS ? 0 : 1);
}

function knownListeners(log, row, nodes) {
  const allUes = heardByAll(log, row), isBeacon = stored.phases[log.phase[row]] === "discovery";
  const others = nodes.filter((node) => node !== log.sender[row] && stateOnArrival(log, row, node) === "alive");
  return others.filter((node) => (node === BS ? isBeacon : allUes));
}

// Those that had a broadcast coming, less any that died while it was on its way.
function listenerCount(log, row) {
  if (!heardByAll(log, row)) return log.listeners[row];
  const diedMeanwhile = ([node, diedMs]) =>
    node !== BS && node !== log.sender[row] && log.sent_ms[row] <= diedMs && diedMs < log.arrived_ms[row];
  return log.listeners[row] - [...log.diedMs].filter(diedMeanwhile).length;
}

function drawCells(parent, y, look, cells) {
  const layout = [[62, "end"], [72, ""], [150, ""], [250, "end"], [294, "end"], [306, ""]];
  cells.forEach((text, index) => add(parent, "text", { x: layout[index][0], y, class: `${look} ${layout[index][1]}` }, text));
}

function lookOf(kind) {
  if (kind === "propose" || kind === "reject") return kind;
  return stored.endings.includes(kind) ? "ending" : "other";
}

function drawCross(parent, x, y) {
  add(parent, "path", { class: "crashed", d: "M-1 -1L1 1M-1 1L1 -1", transform: `translate(${x} ${y}) scale(5)` });
}

function drawBroadcast(group, log, row, lanes, y, look) {
  const from = lanes.get(log.sender[row]);
  const heardPx = knownListeners(log, row, [...lanes.keys()]).map((node) => lanes.get(node));
  add(group, "path", { class: `message ${look}`, d: `M${Math.min(from, ...heardPx)} ${y}H${Math.max(from, ...heardPx)}` });
  for (const cx of heardPx) add(group, "circle", { class: "heard", cx, cy: y, r: 2.5 });
  add(group, "circle", { class: "broadcasting", cx: from, cy: y, r: 7 });
}

function drawUnicast(group, log, row, lanes, y, look) {
  const from = lanes.get(log.sender[row]), to = lanes.get(log.receiver[row]), back = to > from ? -8 : 8;
  const dead = stateOnArrival(log, row, log.receiver[row]) === "dead";
  if (Math.abs(to - from) > 8) add(group, "path", { class: `message ${look}`, d: `M${from} ${y}H${to + back}` });
  if (dead) drawCross(group, to, y);
  else add(group, "path", { class: `tip ${look}`, d: `M${to} ${y}l${back} -4v8Z` });
}

function hintOf(log, row) {
  const sender = log.sender[row], receiver = log.receiver[row], broadcast = receiver === EVERYONE;
  const lines = [
    `Message ${log.id[row]}: ${stored.kinds[log.kind[row]]} from ${fullName(sender)}` +
      (broadcast ? ", broadcast" : ` to ${fullName(receiver)}`),
    `Arrives after ${figure(log.arrived_ms[row] - log.sent_ms[row], 1)} ms; transmissions: ${log.transmissions[row]}`,
  ];
  const state = stateOnArrival(log, row, receiver);
  if (state === "dead") lines.push("Its receiver has crashed by then");
  if (state === "unknown") lines.push("Its receiver may have crashed by then");
  if (log.critical.has(log.id[row])) lines.push("On the critical path");
  return lines.join("\n");
}

function drawMessage(log, row, lanes, y) {
  const kind = stored.kinds[log.kind[row]], sender = log.sender[row], receiver = log.receiver[row];
  const group = add(diagram, "g", { class: log.critical.has(log.id[row]) ? "row critical" : "row" });
  add(group, "title", {}, hintOf(log, row));
  add(group, "rect", { y: y - ROW_PX / 2, width: WIDTH_PX, height: ROW_PX });
  const audience = receiver === EVERYONE ? counted(listenerCount(log, row), "UE") : shortName(receiver, 7);
  drawCells(group, y, "", [
    figure(log.sent_ms[row], 1), stored.phases[log.phase[row]], kind, figure(log.bytes[row]), figure(log.round[row]),
    `${shortName(sender, 7)} → ${audience}`,
  ]);
  const look = lookOf(kind);
  (receiver === EVERYONE ? drawBroadcast : drawUnicast)(group, log, row, lanes, y, look);
  add(group, "circle", { class: `tip ${look}`, cx: lanes.get(sender), cy: y, r: 3 });
}

function drawCrash(crash, lanes, y) {
  const group = add(diagram, "g", { class: "crash" }), name = crash.crashed === BS ? "The BS" : `UE ${shortName(crash.crashed)}`;
  if (crash.at_ms === null) drawCells(group, y, "", ["", `${name} crashes here or later: the time is not stored`]);
  else drawCells(group, y, "", [figure(crash.at_ms, 1), `${name} crashes`]);
  if (lanes.has(crash.crashed)) drawCross(group, lanes.get(crash.crashed), y);
}

// A dead node's lane ends at its crash.
function livingRows(log, rows, node) {
  const crash = log.crashOf.get(node), whole = ROWS + 0.3;
  if (!crash || crash.at_ms === null) return whole;
  const isLater = (row) => row === crash || (Number.isInteger(row) ? log.id[row] : row.after) > crash.after;
  const index = rows.findIndex(isLater);
  if (index < 0) return whole;
  return rows[index] === crash ? index + 0.7 : index;
}

// `rows` are indices into the log, or one of its gaps or crashes.
function drawDiagram(log, places, rows, chosen) {
  diagram.replaceChildren();
  const lanes = lanesOfPage(log, places, rows, chosen);
  const topPx = drawLanes(lanes, lanes !== places, chosen, (node) => livingRows(log, rows, node));
  diagram.setAttribute("viewBox", `0 0 ${WIDTH_PX} ${topPx + ROWS * ROW_PX + 8}`);
  drawCells(diagram, topPx - 12, "tick", ["sent (ms)", "phase", "kind", "bytes", "round", "from → to"]);
  rows.forEach((row, index) => {
    const y = topPx + (index + 0.7) * ROW_PX;
    if (Number.isInteger(row)) return drawMessage(log, row, lanes, y);
    if ("crashed" in row) return drawCrash(row, lanes, y);
    add(diagram, "text", { class: "name middle", x: WIDTH_PX / 2, y },
      `· · ·  ${figure(row.messages)} ${stored.phases[row.phase]} messages are only in messages.csv  · · ·`);
  });
}
