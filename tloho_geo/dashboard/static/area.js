// Draws an area corner by corner, with a mouse or a finger, and hands its outline to the dashboard.
tloho.views[0].then(({ map, marks }) => {
  const el = tloho.element, container = map.getContainer(), renderer = L.svg();
  const button = (words, onclick) => Object.assign(el("button", { type: "button" }, words), { onclick });
  const place = (position, content) => {
    L.DomEvent.disableClickPropagation(content);
    Object.assign(L.control({ position }), { onAdd: () => content }).addTo(map);
    return content;
  };
  const shape = L.polygon([], { renderer, className: "tg-area", weight: 2, fillOpacity: 0.15, interactive: false }).addTo(map);
  const dots = L.layerGroup().addTo(map);
  let corners = null; // null while nothing is being drawn

  const start = button("Draw an area", () => show([]));
  const done = button("Ask about it", finish);
  const undo = button("Undo", () => show(corners.slice(0, -1)));
  const cancel = button("Cancel", () => show(null));
  place("topright", el("div", { class: "tg-tools tg-draw" }, start, done, undo, cancel));
  const hint = place("bottomleft", el("div", { class: "tg-panel tg-hint", role: "status" }));

  function show(next) {
    corners = next;
    start.hidden = Boolean(corners);
    done.hidden = undo.hidden = cancel.hidden = hint.hidden = !corners;
    done.disabled = !(corners?.length >= 3);
    undo.disabled = !corners?.length;
    hint.textContent = done.disabled ? "Click each corner of the area. Drag to move the map." : "Add corners, or click the first to finish.";
    container.classList.toggle("drawing", Boolean(corners));
    map.doubleClickZoom[corners ? "disable" : "enable"]();
    shape.setLatLngs(corners || []);
    dots.clearLayers();
    for (const [k, corner] of (corners || []).entries()) {
      L.circleMarker(corner, { renderer, className: "tg-corner", radius: k ? 3.5 : 6, weight: 2, interactive: false }).addTo(dots);
    }
  }

  function finish() {
    const area = corners.map(({ lng, lat }) => [lng, lat]);
    show(null);
    parent.dispatchEvent(new CustomEvent("tloho-open", { detail: { area } }));
  }

  map.on("click", ({ latlng, containerPoint }) => {
    if (!corners) return;
    const near = (corner) => corner && map.latLngToContainerPoint(corner).distanceTo(containerPoint) < 10;
    if (!near(corners[0]) && !near(corners.at(-1))) show([...corners, latlng]);
    else if (corners.length >= 3) finish();
  });
  map.on("mousemove", ({ latlng }) => corners?.length && shape.setLatLngs([...corners, latlng]));
  map.on("mouseout", () => corners && shape.setLatLngs(corners));
  document.addEventListener("keydown", (event) => event.key === "Escape" && show(null));
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());

  // The map's own words are for findings.
  container.querySelectorAll(".tg-pin").forEach((pin, k) => pin.setAttribute("aria-label", marks[k].title));
  [...container.querySelectorAll(".tg-tools button")].find((each) => each.textContent === "Findings")?.remove();
  show(null);
});
