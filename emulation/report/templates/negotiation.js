// The state of the negotiation at one radio time: groups, crashes, holds and messages on their way.

const MAX_DRAWN_MESSAGES = 3000;
const crashedMs = new Map(mapData.crashes.map(([node, atMs]) => [node, atMs === null ? null : Math.fround(atMs)]));
// The log of the version on the map, if the page holds all of it.
let mapLog = null;

// What is not known to have happened by `timeMs` is left for the end, where `timeMs` is null.
function momentAt(timeMs) {
  const finalRole = (ue) => mapData.roles[ues.role[ue]];
  if (timeMs === null) return { timeMs, isGranted: () => true, roleOf: finalRole };
  const isGranted = (ue) => ues.granted_ms[ue] <= timeMs;
  const isDead = (node) => (crashedMs.get(node) ?? Infinity) <= timeMs;
  const serving = new Set(ues.provider.filter((_, ue) => isGranted(ue)));
  const roleOf = (ue) => {
    if (isDead(ue)) return "crashed";
    if (isGranted(ue)) return "demander";
    return serving.has(ue) ? "provider" : "undecided";
  };
  return { timeMs, isGranted, isDead, roleOf };
}

function messagesAt({ timeMs, isDead }) {
  const heldUntilMs = ues.held_until_ms; // packed with the UEs' columns, but one for each message
  const flying = [], held = [], mayBeDead = (node) => isDead(node) || crashedMs.get(node) === null;
  for (let row = 0; row < (mapLog?.id.length ?? 0); row++) {
    if (mapLog.sent_ms[row] > timeMs) continue;
    if (timeMs < mapLog.arrived_ms[row]) flying.push(row);
    else if (mapData.with_holds && timeMs < heldUntilMs[row]) held.push(row);
  }
  return { flying, held: held.filter((row) => !nodesOf(mapLog, row).some(mayBeDead)) };
}

// The dot is at the UE that holds.
function drawHold(layer, from, to) {
  add(layer, "path", { class: "held", d: segment(from, to), "data-from": from, "data-to": to });
  const [cx, cy] = pointBetween(from, to, 1);
  add(layer, "circle", { class: "held-end", cx, cy, r: 3 });
}

function drawFlying(layer, row) {
  const from = mapLog.sender[row], to = mapLog.receiver[row], look = lookOf(stored.kinds[mapLog.kind[row]]);
  if (to === EVERYONE) {
    add(layer, "circle", { class: "broadcasting", cx: xPx(from), cy: yPx(from), r: view.radiusPx * 2.2 });
    return;
  }
  const degrees = (Math.atan2(yPx(to) - yPx(from), xPx(to) - xPx(from)) * 180) / Math.PI;
  const transform = `translate(${pointBetween(from, to, 1)}) rotate(${degrees})`;
  add(layer, "path", { class: `message ${look}`, d: segment(from, to), "data-id": mapLog.id[row] });
  add(layer, "path", { class: `tip ${look}`, d: "M2 0l-9 -4v8Z", transform });
}

function stateText(moment, flying, held) {
  const granted = ues.granted_ms.filter((atMs) => atMs <= moment.timeMs).length, byKind = new Map();
  for (const row of flying) {
    const kind = stored.kinds[mapLog.kind[row]];
    byKind.set(kind, (byKind.get(kind) ?? 0) + 1);
  }
  const kinds = [...byKind].map(([kind, count]) => `${figure(count)} ${kind}`).join(", ");
  const parts = [];
  if (mapLog) parts.push(`On their way: ${kinds || "no message"}.`);
  if (held.length) parts.push(`${counted(held.length, "proposal")} held.`);
  if (granted) parts.push(`${counted(granted, "offload")} granted.`);
  if (moment.isDead(BS)) parts.push("The BS has crashed.");
  return parts.join(" ");
}

function drawNegotiation(moment) {
  const atEnd = moment.timeMs === null, layer = mapPart("messages");
  byId("time-now").value = `${atEnd ? "the end, " : ""}${figure(moment.timeMs ?? mapData.end_ms, 1)} ms`;
  mapPart("legend").hidden = !atEnd;
  byId("time-legend").hidden = atEnd;
  byId("time-state").textContent = "";
  if (atEnd) return;
  const { flying, held } = messagesAt(moment);
  const isOnMap = (row) => {
    const [one, other = one] = nodesOf(mapLog, row);
    return one !== BS && other !== BS && crossesView(one, other);
  };
  const [drawnFlying, drawnHeld] = [flying.filter(isOnMap), held.filter(isOnMap)];
  const tooMany = drawnFlying.length + drawnHeld.length > MAX_DRAWN_MESSAGES;
  byId("time-state").textContent = stateText(moment, flying, held) + (tooMany ? " Zoom in to see the messages." : "");
  if (tooMany) return;
  for (const row of drawnHeld) drawHold(layer, mapLog.sender[row], mapLog.receiver[row]);
  for (const row of drawnFlying) drawFlying(layer, row);
}
