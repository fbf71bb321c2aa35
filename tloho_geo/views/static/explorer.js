// Ties the ranked table and the findings' sections to the map.
tloho.views[0].then((view) => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const { map, marks } = view, more = document.querySelector(".more");
  // The dashboard redraws this page when the rule changes, and shows one section at a time.
  const memory = document.querySelector("main").dataset.memory;
  const state = {};

  for (const element of all("[data-choose]")) {
    element.onclick = () => {
      view.choose(Number(element.dataset.choose));
      map.getContainer().scrollIntoView({ behavior: "smooth", block: "nearest" });
    };
  }

  map.on("chosen", ({ id }) => {
    for (const row of all("tr[data-choose]")) {
      const chosen = Number(row.dataset.choose) === id, list = row.closest(".scroll");
      row.setAttribute("aria-current", chosen);
      const top = row.offsetTop - list.scrollTop;
      if (chosen && (top < 30 || top + row.offsetHeight > list.clientHeight)) list.scrollTop = row.offsetTop - 60;
    }
    if (memory) for (const section of all(".finding")) section.hidden = section.id !== `finding-${id || 1}`;
    more.hidden = !id;
    more.textContent = `Charts for finding ${id} ↓`;
    more.onclick = (event) => {
      event.preventDefault();
      const section = document.getElementById(`finding-${id}`);
      section.closest("details")?.setAttribute("open", "");
      section.scrollIntoView({ behavior: "smooth", block: memory ? "nearest" : "start" });
    };
    // Ranks change with the rule; a place does not.
    Object.assign(state, { id, chosen: id && marks[id - 1].at });
    tloho.address?.write(id);
  });

  // The wheel scrolls the page until the reader takes hold of the map.
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable());
  map.getContainer().addEventListener("mouseleave", () => map.scrollWheelZoom.disable());

  if (!memory) return;
  map.on("layershown", ({ name }) => (state.layer = name));
  const asked = tloho.address.read();
  try {
    const earlier = JSON.parse(sessionStorage.getItem(memory));
    if (earlier && (!asked || asked === earlier.id)) {
      view.showLayer(earlier.layer);
      view.look(earlier.centre, earlier.zoom);
      const holds = (mark) => L.latLngBounds(mark.bounds).pad(0.01).contains(L.latLng(earlier.chosen.map((x) => +x.toFixed(5))));
      const again = earlier.chosen && (marks.find((mark) => `${mark.at}` === `${earlier.chosen}`) || marks.find(holds));
      if (again) view.choose(again.id, { zoom: false });
      else tloho.address.write(null);
    } else if (asked) view.choose(asked);
    const keep = () => {
      if (map.getSize().x) sessionStorage.setItem(memory, JSON.stringify({ ...state, centre: map.getCenter(), zoom: map.getZoom() }));
    };
    map.on("moveend layershown chosen", keep);
  } catch (error) {
    if (error.name !== "SecurityError") throw error; // storage is switched off: the view is just not kept
  }
});
