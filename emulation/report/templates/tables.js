// Gives each long table a filter, and sorts it by the column whose head is clicked.

(() => {
  const MIN_FILTERED_ROWS = 10;
  const collator = new Intl.Collator("en", { numeric: true });

  // Figures go by their value, and ids such as "ue10" as a person would order them.
  function compare(one, other) {
    const [first, second] = [one, other].map((text) => Number(text.replaceAll(",", "") || NaN));
    if (Number.isNaN(first) !== Number.isNaN(second)) return Number.isNaN(first) ? 1 : -1;
    return Number.isNaN(first) ? collator.compare(one, other) : first - second;
  }

  function sortBy(table, head) {
    const ascending = head.getAttribute("aria-sort") !== "ascending", sign = ascending ? 1 : -1;
    for (const each of head.parentNode.cells) each.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const textOf = (row) => row.cells[head.cellIndex].textContent, body = table.tBodies[0];
    body.append(...[...body.rows].sort((one, other) => sign * compare(textOf(one), textOf(other))));
  }

  // Whole cells are tried first, so that "7" finds UE 7 and not every figure with a 7 in it.
  function filterBy(table, wanted) {
    const rows = [...table.tBodies[0].rows];
    const names = (row) => [...row.cells].filter((cell) => !cell.cellIndex || cell.className === "prose");
    const rowsWhere = (fits) => rows.filter((row) => names(row).some((cell) => fits(cell.textContent)));
    let found = wanted ? rowsWhere((text) => text === wanted) : rows;
    if (!found.length) found = rowsWhere((text) => text.toLowerCase().includes(wanted.toLowerCase()));
    const shown = new Set(found);
    for (const row of rows) row.hidden = !shown.has(row);
    return wanted ? ` ${figure(found.length)} of ${counted(rows.length, "row")}` : "";
  }

  for (const table of document.querySelectorAll(".sortable table")) {
    for (const head of table.tHead.rows[0].cells) {
      const label = head.textContent;
      head.replaceChildren();
      add(head, "button", { type: "button" }, label).addEventListener("click", () => sortBy(table, head));
    }
    if (table.tBodies[0].rows.length < MIN_FILTERED_ROWS) continue;
    const line = Object.assign(document.createElement("p"), { className: "table-filter" });
    const label = `Filter: ${table.getAttribute("aria-label")}`;
    const input = add(line, "input", { type: "search", placeholder: "Filter by id or word", "aria-label": label });
    const count = add(line, "output", {});
    input.addEventListener("input", () => (count.value = filterBy(table, input.value.trim())));
    table.parentNode.before(line);
  }
})();
