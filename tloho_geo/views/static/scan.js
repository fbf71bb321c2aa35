// Ties a scan's calendar and ranked table to its map.
tloho.views[0].then(({ map, choose }) => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const rows = all("tr[data-choose]"), days = all("[data-findings]"), ways = all(".filters [data-way]");
  const chip = document.getElementById("chosen-day"), pins = all(".tg-pin");
  const holds = (day, id) => day.dataset.findings.split(" ").includes(String(id));
  let day = null, way = "";

  function filter() {
    for (const [rank, row] of rows.entries()) {
      row.hidden = Boolean((way && row.dataset.way !== way) || (day && !holds(day, row.dataset.choose)));
      pins[rank].hidden = row.hidden;
    }
    for (const each of days) each.setAttribute("aria-pressed", each === day);
    for (const each of ways) each.setAttribute("aria-pressed", each.dataset.way === way);
    chip.hidden = !day;
    chip.textContent = day && `${day.getAttribute("aria-label")} ×`;
    const first = rows.find((row) => !row.hidden);
    document.getElementById("no-match").hidden = Boolean(first);
    choose(day && first ? Number(first.dataset.choose) : null);
  }

  for (const each of days) each.onclick = () => filter(([day, way] = [day === each ? null : each, ""]));
  for (const each of ways) each.onclick = () => filter((way = each.dataset.way));
  if (chip) chip.onclick = () => filter((day = null));
  for (const row of rows) {
    row.onclick = (event) => {
      if (event.target.closest("a")) return;
      choose(Number(row.dataset.choose));
      if (event.target.closest(".open")) return parent.dispatchEvent(new CustomEvent("tloho-open", { detail: Number(row.dataset.choose) }));
      map.getContainer().scrollIntoView({ behavior: "smooth", block: "nearest" });
    };
  }
  map.on("chosen", ({ id }) => {
    for (const row of rows) row.setAttribute("aria-current", row === rows[id - 1]);
    for (const each of days) each.classList.toggle("lit", !day && holds(each, id));
    const row = rows[id - 1], list = row?.closest(".scroll");
    if (row && Math.abs(row.offsetTop - list.scrollTop - list.clientHeight / 2) > list.clientHeight / 2 - 30) list.scrollTop = row.offsetTop - 60;
  });
  if (tloho.address?.read()) choose(tloho.address.read());
  map.on("chosen", ({ id }) => tloho.address?.write(id));
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
});
