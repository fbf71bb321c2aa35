// Draws an area corner by corner, with a mouse, a finger or the keyboard, and hands its outline to the dashboard.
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
  const [verb, reach] = matchMedia("(pointer: coarse)").matches ? ["Tap", 24] : ["Click", 10];
  let corners = null; // null while nothing is being drawn

  const start = button("Draw an area", ({ detail: clicks }) => {
    container.classList.toggle("aiming", !clicks);
    show([]);
    container.focus({ preventScroll: true });
  });
  const done = button("Ask about it", finish);
  const undo = button("Undo", () => show(corners.slice(0, -1)));
  const cancel = button("Cancel", () => show(null));
  place("topright", el("div", { class: "tg-tools tg-draw" }, start, done, undo, cancel));
  const hint = place("bottomleft", el("div", { class: "tg-panel tg-hint", role: "status" }));

  function show(next) {
    const focused = container.contains(document.activeElement);
    corners = next;
    start.hidden = Boolean(corners);
    done.hidden = undo.hidden = cancel.hidden = hint.hidden = !corners;
    done.disabled = !(corners?.length >= 3);
    undo.disabled = !corners?.length;
    hint.textContent = container.classList.contains("aiming")
      ? "Arrow keys move the map, and Enter puts a corner at the cross. Enter twice finishes."
      : done.disabled ? `${verb} each corner of the area. Drag to move the map.` : `Add corners, or ${verb.toLowerCase()} the first to finish.`;
    if (focused && !corners) start.focus({ preventScroll: true });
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

  function put(latlng) {
    if (!corners) return;
    const near = (corner) => corner && map.latLngToContainerPoint(corner).distanceTo(map.latLngToContainerPoint(latlng)) < reach;
    if (!near(corners[0]) && !near(corners.at(-1))) show([...corners, latlng]);
    else if (corners.length >= 3) finish();
  }

  map.on("click", ({ latlng }) => put(latlng));
  container.addEventListener("keydown", ({ key, target }) => key === "Enter" && target === container && put(map.getCenter()));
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
