// Steps the map through the slots. Ids reach the page only as text nodes.

(async () => {
  const MAX_NAMED = 60, MAX_LISTED = 200, STEP_MS = 120;
  const part = (name) => byId(`slot-${name}`);
  const slider = byId("slot"), last = Number(slider.max);
  const data = storedIn("slot-data"), states = await columns(data);
  const mostBits = states.bits.reduce((most, bits) => Math.max(most, bits), 1);
  let playing = null;

  function drawArrow(from, to) {
    const [right, down] = [states.x[to] - states.x[from], states.y[to] - states.y[from]];
    const inset = Math.min((1.5 * data.radius) / Math.hypot(right, down), 0.45);
    const at = (share) => `${states.x[from] + share * right} ${states.y[from] + share * down}`;
    const width = Math.max(data.radius * (0.1 + (0.25 * states.bits[from]) / mostBits), 0.4);
    add(part("arrows"), "path", { d: `M${at(inset)}L${at(1 - inset)}`, "stroke-width": width });
  }

  function list(name, role, row) {
    const line = part("ues").insertRow(), sends = states.provider[row] >= 0;
    const cells = [name, role, sends ? figure(states.bits[row] / 1e3, 1) : "", figure(states.battery_j[row], 3)];
    cells.forEach((text, column) => Object.assign(line.insertCell(), { textContent: text, className: column > 1 ? "figure" : "" }));
  }

  function show(step) {
    slider.value = step;
    setUsable(part("back"), step > 0);
    setUsable(part("on"), step < last);
    [part("title").textContent, part("figures").textContent] = data.captions[step];
    for (const name of ["arrows", "marks", "names", "ues"]) part(name).replaceChildren();
    const [start, end] = data.starts.slice(step, step + 2), rowOf = new Map();
    for (let row = start; row < end; row++) rowOf.set(states.ue[row], row);
    for (const [ue, row] of rowOf) {
      const name = data.ids[ue], provider = states.provider[row], [x, y] = [states.x[row], states.y[row]];
      const role = data.roles[states.role[row]], doing = provider < 0 ? role : `sends to ${data.ids[provider]}`;
      add(add(part("marks"), "use", { href: `#slot-${role}`, x, y }), "title", {}, `${name}: ${doing}`);
      if (provider >= 0) drawArrow(row, rowOf.get(provider));
      if (rowOf.size <= MAX_NAMED) add(part("names"), "text", { class: "name middle", x, y: y - data.radius - 9 }, name);
      if (row - start < MAX_LISTED) list(name, doing, row);
    }
    if (rowOf.size > MAX_LISTED) part("ues").insertRow().insertCell().textContent = `and ${figure(rowOf.size - MAX_LISTED)} more`;
    if (step === last) play(false);
  }

  function play(on) {
    clearInterval(playing);
    playing = on ? setInterval(() => show(slider.valueAsNumber + 1), STEP_MS) : null;
    part("play").textContent = on ? "Pause" : "Play";
  }

  const stepBy = (steps) => () => {
    play(false);
    show(slider.valueAsNumber + steps);
  };
  slider.addEventListener("input", stepBy(0));
  onUse(part("back"), stepBy(-1));
  onUse(part("on"), stepBy(1));
  part("play").addEventListener("click", () => {
    if (!playing && slider.valueAsNumber === last) show(0);
    play(!playing && last > 0);
  });
  show(0);
})();
