// The controls of the map: search, zoom, the pointer, the keyboard and the slider over radio time.

(async () => {
  const REACH_PX = 16, DRAG_PX = 4, MAX_NEAR = 8, UES_AROUND_FOUND = 40, PLAY_STEPS = 240, STEP_MS = 60;
  const slider = byId("time"), svg = mapPart("view"), link = mapPart("ue-messages");
  const table = await columns(mapData);
  if (mapData.with_messages) mapLog = await unpacked[mapData.version];
  ues = { ...table, mostBits: table.bits.reduce((most, bits) => Math.max(most, bits), 1) };
  let playing = null, drag = null;

  function story(ue) {
    const role = mapData.roles[ues.role[ue]], parts = [`${fullName(ue)}: ${role}`];
    const kbit = (each) => `${figure(ues.bits[each] / 1e3, 1)} kbit`;
    if (Number.isFinite(crashedMs.get(ue))) parts[0] += ` at ${figure(crashedMs.get(ue), 1)} ms`;
    if (ues.provider[ue] !== NOBODY) parts.push(`It offloads ${kbit(ue)} to ${fullName(ues.provider[ue])}`);
    if (Number.isFinite(ues.granted_ms[ue])) parts.push(`Granted at ${figure(ues.granted_ms[ue], 1)} ms`);
    const served = [...ids.keys()].filter((each) => ues.provider[each] === ue);
    if (served.length) parts.push(`It computes ${served.map((each) => `${kbit(each)} for ${fullName(each)}`).join(", ")}`);
    return `${parts.join(". ")}.`;
  }

  // The UEs within reach of a point, the nearest first.
  function near(x, y, reachPx) {
    const distancePx = (ue) => Math.hypot(xPx(ue) - x, yPx(ue) - y);
    const found = [...ids.keys()].filter((ue) => distancePx(ue) <= reachPx && inView(ue));
    return found.sort((one, other) => distancePx(one) - distancePx(other));
  }

  function offerOverlapping(ue) {
    const others = near(xPx(ue), yPx(ue), 2 * view.radiusPx).filter((other) => other !== ue), line = mapPart("ue-near");
    line.hidden = !others.length;
    line.textContent = "Its mark overlaps";
    for (const other of others.slice(0, MAX_NEAR)) {
      add(line, "button", { type: "button" }, shortName(other)).addEventListener("click", () => {
        choose(other);
        mapPart("cursor").focus({ preventScroll: true });
      });
    }
    if (others.length > MAX_NEAR) line.append(` and ${figure(others.length - MAX_NEAR)} more`);
  }

  function choose(ue) {
    view.chosen = ue;
    if (!inView(ue)) lookAt(ues.x[ue], ues.y[ue], view.zoom);
    drawMap();
    mapPart("ue-text").textContent = story(ue);
    mapPart("cursor").setAttribute("aria-label", story(ue));
    offerOverlapping(ue);
    if (!link) return;
    link.hidden = false;
    followAfresh(mapData.version, ue);
  }

  function search(wanted) {
    const lowered = wanted.trim().toLowerCase();
    if (!lowered) return;
    let ue = ids.indexOf(wanted.trim());
    if (ue < 0) ue = ids.findIndex((id) => id.toLowerCase().includes(lowered));
    if (ue >= 0) {
      lookAt(ues.x[ue], ues.y[ue], Math.max(view.zoom, Math.sqrt(ids.length / UES_AROUND_FOUND)));
      return choose(ue);
    }
    view.chosen = null;
    mapPart("ue-text").textContent = `No UE has “${wanted}” in its id.`;
    for (const part of [link, mapPart("ue-near")]) if (part) part.hidden = true;
    drawMap();
  }

  // About the chosen UE if it is in view, or else about the middle.
  function zoomBy(factor) {
    const ue = view.chosen, half = 0.5 / view.zoom;
    if (ue !== null && inView(ue)) lookAt(ues.x[ue], ues.y[ue], view.zoom * factor);
    else lookAt(view.left + half, view.top + half, view.zoom * factor);
    drawMap();
  }

  function pointOf({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [x, y];
  }

  function onPointerMove(event) {
    const [x, y] = pointOf(event);
    if (!drag || !event.buttons) {
      const [ue] = near(x, y, REACH_PX);
      mapPart("hint").textContent = ue === undefined ? "" : fullName(ue);
      return;
    }
    drag.moved ||= Math.hypot(x - drag.x, y - drag.y) > DRAG_PX;
    if (!drag.moved || view.zoom === 1) return;
    const wholePx = view.zoom * view.sidePx, half = 0.5 / view.zoom;
    lookAt(drag.left + half - (x - drag.x) / wholePx, drag.top + half - (y - drag.y) / wholePx, view.zoom);
    drawMap();
  }

  function onKey(event) {
    const steps = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const factor = { "+": 2, "-": 0.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (steps) choose(((view.chosen ?? 0) + steps + ids.length) % ids.length);
    else if (factor) zoomBy(factor);
    else if (event.key === "Enter") link?.click();
    else return;
    event.preventDefault();
  }

  function showTime(timeMs) {
    slider.value = timeMs;
    const atEnd = timeMs >= mapData.end_ms * (1 - 1e-9);
    view.timeMs = atEnd ? null : Math.fround(timeMs);
    if (atEnd) play(false);
    drawMap();
  }

  function play(on) {
    clearInterval(playing);
    playing = on ? setInterval(() => showTime(slider.valueAsNumber + mapData.end_ms / PLAY_STEPS), STEP_MS) : null;
    byId("time-play").textContent = on ? "Pause" : "Play";
  }

  mapPart("search").addEventListener("input", ({ target }) => search(target.value));
  mapPart("in").addEventListener("click", () => zoomBy(2));
  mapPart("out").addEventListener("click", () => zoomBy(0.5));
  mapPart("reset").addEventListener("click", () => zoomBy(0));
  svg.addEventListener("pointerdown", (event) => {
    const [x, y] = pointOf(event);
    drag = { x, y, left: view.left, top: view.top, moved: false };
  });
  svg.addEventListener("pointermove", onPointerMove);
  // The nearest centre wins, and not the mark that happens to lie on top.
  svg.addEventListener("pointerup", (event) => {
    const [ue] = near(...pointOf(event), REACH_PX);
    if (drag && !drag.moved && ue !== undefined) choose(ue);
    drag = null;
  });
  svg.addEventListener("click", () => view.chosen === null || mapPart("cursor").focus({ preventScroll: true }));
  mapPart("cursor").addEventListener("focus", () => view.chosen === null && choose(0));
  mapPart("cursor").addEventListener("keydown", onKey);
  slider.addEventListener("input", () => {
    play(false);
    showTime(slider.valueAsNumber);
  });
  byId("time-play").addEventListener("click", () => {
    if (!playing && view.timeMs === null) showTime(0);
    play(!playing);
  });
  addEventListener("resize", drawMap);
  drawMap();
})();
