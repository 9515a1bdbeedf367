// The controls of the sequence diagram.

const ALL = "", MAX_OFFERED_UES = 2000;
const control = Object.fromEntries(
  ["version", "phase", "kind", "ue", "critical", "page", "earlier", "later", "count"].map((id) => [id, byId(id)]),
);
const logs = {};
let matches = [], total = 0, places = new Map();

const chosen = (name) => (control[name].value === ALL ? null : Number(control[name].value));

function offer(name, options) {
  const list = document.createDocumentFragment();
  for (const [value, text] of options) list.append(new Option(text, value));
  control[name].append(list);
}

function concerns(log, row, node) {
  if (log.sender[row] === node || log.receiver[row] === node) return true;
  if (log.receiver[row] !== EVERYONE || stateOnArrival(log, row, node) === "dead") return false;
  if (node === BS) return log.has_bs && stored.phases[log.phase[row]] === "discovery";
  return log.sender[row] === BS;
}

function filter() {
  const log = logs[control.version.value], criticalOnly = control.critical.checked;
  const [phase, kind, node] = ["phase", "kind", "ue"].map(chosen);
  const rows = [];
  for (let row = 0; row < log.id.length; row++) {
    if (phase !== null && log.phase[row] !== phase) continue;
    if (kind !== null && log.kind[row] !== kind) continue;
    if (criticalOnly && !log.critical.has(log.id[row])) continue;
    if (node === null || concerns(log, row, node)) rows.push(row);
  }
  const peers = new Set(node === null ? [] : [node, ...rows.flatMap((row) => nodesOf(log, row))]);
  const notes = [
    ...log.gaps.filter((gap) => !criticalOnly && (phase === null || gap.phase === phase)),
    ...log.crashes.filter((crash) => node === null || peers.has(crash.crashed)),
  ];
  matches = merged(log, rows, notes);
  total = rows.length;
  places = placeLanes(log, matches, node);
  control.page.max = Math.max(Math.ceil(matches.length / ROWS) - 1, 0);
  turnTo(0);
}

// Each gap and crash goes after the message whose id it names.
function merged(log, rows, notes) {
  const waiting = notes.sort((one, other) => one.after - other.after || one.at_ms - other.at_ms).reverse();
  const all = [];
  for (const row of rows) {
    while (waiting.length && waiting.at(-1).after < log.id[row]) all.push(waiting.pop());
    all.push(row);
  }
  return all.concat(waiting.reverse());
}

function turnTo(page) {
  control.page.value = page;
  setUsable(control.earlier, page > 0);
  setUsable(control.later, page < Number(control.page.max));
  const messagesIn = (rows) => rows.filter(Number.isInteger).length;
  const rows = matches.slice(page * ROWS, (page + 1) * ROWS), before = messagesIn(matches.slice(0, page * ROWS));
  const range = messagesIn(rows) ? `${figure(before + 1)} to ${figure(before + messagesIn(rows))}` : "none";
  control.count.value = total ? `${range} of ${figure(total)}` : "No message matches";
  drawDiagram(logs[control.version.value], places, rows, chosen("ue"));
}

// A large network's list holds only the UEs that have been followed.
function follow(node) {
  control.ue.value = node;
  if (control.ue.selectedIndex < 0) offer("ue", [[node, ids[node]]]);
  control.ue.value = node;
  filter();
}

// For the map, which knows nothing of the filters that were set before.
async function followAfresh(version, node) {
  await diagramReady;
  control.version.value = version;
  control.phase.value = control.kind.value = ALL;
  control.critical.checked = false;
  follow(node);
}

async function start() {
  for (const version in unpacked) logs[version] = await unpacked[version];
  offer("version", Object.keys(logs).map((version) => [version, version]));
  for (const [name, names] of [["phase", stored.phases], ["kind", stored.kinds]]) {
    const used = [...names.entries()].filter(([code]) => Object.values(logs).some((log) => log[name].includes(code)));
    offer(name, [[ALL, "all"], ...used]);
  }
  offer("ue", [[ALL, "all"]]);
  if (Object.values(logs).some((log) => log.has_bs)) offer("ue", [[BS, "the BS"]]);
  if (ids.length <= MAX_OFFERED_UES) offer("ue", ids.entries());
  for (const name of ["version", "phase", "kind", "ue", "critical"]) control[name].addEventListener("change", filter);
  control.page.addEventListener("input", () => turnTo(chosen("page")));
  onUse(control.earlier, () => turnTo(chosen("page") - 1));
  onUse(control.later, () => turnTo(chosen("page") + 1));
  diagram.addEventListener("click", ({ target }) => {
    const node = target.closest(".lane")?.dataset.node;
    if (node) follow(node === control.ue.value ? ALL : node);
  });
  filter();
}

const diagramReady = start();
