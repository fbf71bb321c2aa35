// The map's controls. `tloho.draw` adds a promise of a view to `tloho.views`, for the page around it to use.
(function () {
  const el = tloho.element;
  const TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";

  function control(map, position, content) {
    L.DomEvent.disableClickPropagation(content);
    return Object.assign(L.control({ position }), { onAdd: () => content }).addTo(map).getContainer();
  }

  function button(words, action) {
    return Object.assign(el("button", { type: "button" }, words), { onclick: action });
  }

  function legend(layer, outlined, sized, unread) {
    return [
      el("strong", {}, layer.title),
      el("div", { class: "tg-ramp" }, ...layer.colours.map((colour, k) => el("i", { style: `--light:${colour};--dark:${layer.dark[k]}` }))),
      el("div", { class: "tg-ticks", style: `padding:0 ${50 / layer.colours.length}%` }, ...layer.ticks.map((tick) => el("span", {}, tick))),
      el("div", { class: "tg-ends" }, el("span", {}, layer.ends[0]),
        outlined && el("span", { class: "tg-outline" }, "finding"), el("span", {}, layer.ends[1])),
      sized ? el("div", { class: "tg-ends" }, sized) : "",
      unread ? el("div", { class: "tg-ends" }, el("span", { class: "tg-unread" }, "no reading")) : "",
    ];
  }

  function tilesButton(map) {
    const tiles = L.tileLayer(TILES, {
      maxZoom: 19, opacity: 0.55, className: "tg-tiles", referrerPolicy: "origin", attribution: "Tiles © OpenStreetMap contributors",
    });
    const toggle = button("Tiles", () => {
      if (map.hasLayer(tiles)) tiles.remove();
      else tiles.addTo(map);
      toggle.setAttribute("aria-pressed", map.hasLayer(tiles));
    });
    toggle.title = "Show OpenStreetMap behind the roads. Needs the internet.";
    return toggle;
  }

  function answerJunctions(map, roads, sites) {
    const place = (j) => [roads.roads.lat[j], roads.roads.lon[j]];
    const ring = L.marker([0, 0], { icon: L.divIcon({ className: "tg-ring", iconSize: [16, 16] }), interactive: false, keyboard: false });
    const tip = L.tooltip({ direction: "top", offset: [0, -10], opacity: 1 });
    const holder = control(map, "topright", el("div", { class: "tg-panel tg-junction", hidden: "" }));
    const chosen = L.marker([0, 0], ring.options);
    let hovered = null;
    const hover = (j) => {
      if (j === hovered) return;
      hovered = j;
      map.getContainer().style.cursor = j === null ? "" : "pointer";
      if (j === null) return [tip, ring].forEach((part) => part.remove());
      const { x, y } = map.latLngToContainerPoint(place(j));
      tip.options.direction = x < 150 ? "right" : x > map.getSize().x - 150 ? "left" : y < 110 ? "bottom" : "top";
      tip.options.offset = { right: [10, 0], left: [-10, 0], bottom: [0, 10], top: [0, -10] }[tip.options.direction];
      ring.setLatLng(place(j)).addTo(map);
      tip.setLatLng(place(j)).setContent(tloho.junctionSummary(sites, j, roads.nameOf(j))).addTo(map);
    };
    const open = (j) => {
      hover(null);
      holder.hidden = j === null;
      if (j === null) return chosen.remove();
      const close = button("×", () => open(null));
      close.setAttribute("aria-label", "Close");
      holder.replaceChildren(close, tloho.junctionCard(sites, j, roads.nameOf(j)));
      chosen.setLatLng(place(j)).addTo(map);
      // Slide the junction out from under its own card.
      const card = holder.getBoundingClientRect(), at = chosen.getElement().getBoundingClientRect();
      if (at.right < card.left || at.top > card.bottom) return;
      map.panBy(map.getSize().x > 560 ? [at.right - card.left + 40, 0] : [0, at.top - card.bottom - 20]);
    };
    map.on("mousemove", (event) => {
      const covered = event.originalEvent.target.closest(".leaflet-control, .tg-pin");
      hover(covered ? null : roads.junctionAt(event.latlng, 14));
    });
    document.addEventListener("keydown", (event) => {
      if (event.key !== "Escape" || holder.hidden) return;
      if (holder.contains(document.activeElement)) map.getContainer().focus();
      open(null);
    });
    map.on("mouseout movestart", () => hover(null));
    map.on("click", (event) => open(roads.junctionAt(event.latlng, 24)));
    return open;
  }

  function addPins(map, marks, choose) {
    return marks.map((mark, rank) => {
      const html = el("span", { class: mark.direction }, el("b", { "data-digits": String(mark.id).length }, String(mark.id)));
      const icon = L.divIcon({ html, className: rank < 10 ? "tg-pin" : "tg-pin tg-minor", iconSize: [24, 24], iconAnchor: [12, 34] });
      const words = el("div", { class: "tg-summary" }, el("strong", {}, mark.title), mark.text,
        mark.flaws?.length && el("small", {}, "A flaw in the data may explain it."));
      const pin = L.marker(mark.at, { icon, zIndexOffset: 1000 * (marks.length - rank) })
        .bindTooltip(words, { direction: "top", offset: [0, -34], opacity: 1 })
        .on("click", () => choose(mark.id))
        .on("keydown", ({ originalEvent: event }) => {
          if (event.key !== "Enter" && event.key !== " ") return;
          event.preventDefault();
          choose(mark.id);
        })
        .addTo(map);
      pin.getElement().setAttribute("aria-label", `${mark.parts ? "Item" : "Finding"} ${mark.id}: ${mark.title}`);
      return pin;
    });
  }

  async function draw(map, packed) {
    const container = map.getContainer();
    container.classList.add("tg-map");
    const { roads: network, layers, marks, sites, opening } = await tloho.unpack(packed);
    const later = !marks.length && !sites && layers.length; // the page will set the marks
    let framed = null; // what to keep in view when the map changes size, until the reader moves it
    const frame = (bounds, animate = true) => {
      const box = L.latLngBounds(bounds);
      // A street needs some city around it.
      box.extend(box.getCenter().toBounds(network.around));
      const clear = (marks.length || later) && bounds !== network.bounds; // of the buttons, the legend and the pins' height
      const beside = later && map.getSize().x > 1.4 * map.getSize().y; // a low map has room for its legend at the side
      map.fitBounds(box, { paddingTopLeft: [clear && beside ? 300 : 30, clear ? 50 : 20], paddingBottomRight: [30, clear && !beside ? 110 : 20], animate });
      framed = bounds;
    };
    map.invalidateSize().setMinZoom(3).setMaxZoom(19);
    frame(opening, false);
    for (const type of ["pointerdown", "wheel", "keydown"]) container.addEventListener(type, () => (framed = null), { passive: true });
    const fit = () => map.invalidateSize() && framed && frame(framed, false);
    new ResizeObserver(fit).observe(container);
    matchMedia("print").addEventListener("change", fit);

    const roads = new (network.kind === "roads" ? tloho.Roads : tloho.Places)(network, marks);
    Object.assign(roads, { layer: layers[0], unread: sites?.out ?? [] });
    roads.addTo(map);
    for (const query of ["print", "(prefers-color-scheme: dark)"]) matchMedia(query).addEventListener("change", () => roads.show({}));
    // Leaflet takes attribution as HTML.
    L.control.attribution({ prefix: false }).addAttribution(el("span", {}, network.attribution).innerHTML).addTo(map);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
    const key = control(map, "bottomleft", el("div", { class: "tg-panel tg-legend", hidden: "" }));
    const picker = el("select", { "aria-label": "Map layer" }, ...layers.map((layer) => el("option", {}, layer.name)));
    const showLayer = (name) => {
      const layer = layers.find((each) => each.name === name) || layers[0];
      picker.value = layer.name;
      key.hidden = false;
      key.replaceChildren(...legend(layer, marks.length || later, network.sized, roads.unread.length));
      if (layer !== roads.layer) roads.show({ layer });
      map.fire("layershown", { name: layer.name });
    };
    picker.onchange = () => showLayer(picker.value);
    if (layers.length) showLayer();

    const choose = (id, { zoom = true } = {}) => {
      const mark = marks.find((each) => each.id === id) || null;
      roads.show({ chosen: mark });
      pins.forEach((pin, rank) => pin.getElement().classList.toggle("tg-chosen", marks[rank] === mark));
      if (zoom) frame(mark ? mark.bounds : opening);
      map.fire("chosen", { id: mark && id });
    };
    let pins = addPins(map, marks, choose);
    // Other findings in place of these, drawn by the next `choose`.
    const setMarks = (others) => {
      for (const pin of pins) pin.remove();
      marks.splice(0, marks.length, ...others);
      pins = addPins(map, marks, choose);
    };
    // OpenStreetMap refuses tiles to saved files, and has none of a simulated city.
    const tiled = document.baseURI.startsWith("http") && !/simulated/i.test(network.attribution);
    control(map, "topright", el("div", { class: "tg-tools" }, layers.length > 1 && picker,
      (marks.length || later) && button("Findings", () => choose(null)), button("Whole city", () => frame(network.bounds)), tiled && tilesButton(map)));
    const openJunction = sites && answerJunctions(map, roads, sites);
    const look = (centre, zoom) => {
      framed = null;
      map.setView(centre, zoom, { animate: false });
    };
    container.dataset.ready = Math.round(performance.now());
    return { map, marks, network, roads, choose, setMarks, showLayer, openJunction, look, frame };
  }

  tloho.draw = (map, packed) => tloho.views.push(draw(map, packed));

  // Pan and zoom several views as one.
  tloho.link = function (views) {
    let moving = false;
    for (const view of views) {
      view.map.on("moveend", () => {
        if (moving) return;
        moving = true;
        for (const other of views) if (other !== view) other.look(view.map.getCenter(), view.map.getZoom());
        moving = false;
      });
    }
  };
})();
