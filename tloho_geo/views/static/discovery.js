// Ties the discover report's timeline, map, lists and card together. They share a range of dates and a chosen finding.
tloho.discover = async function (packed) {
  const [data, view] = await Promise.all([tloho.unpack(packed), tloho.views[0]]);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const { findings, span } = data, { map, roads } = view, DAY = 1440;
  const card = document.querySelector(".found .chosen"), form = document.querySelector(".dates"), { since, until } = form.elements;
  const state = { from: span[0], to: span[1], shown: findings, chosen: null };

  const reveal = (element) => element.scrollIntoView({ behavior: "smooth", block: "nearest" });
  const choose = (finding) => {
    paint(finding);
    view.choose(finding?.id ?? null);
  };
  const lists = all(".list").map((section) => tloho.list(section, (finding) => {
    choose(finding);
    if (matchMedia("(max-width: 860px)").matches) reveal(card);
  }));
  const timeline = tloho.timeline(document.querySelector(".timeline"), data, { choose, zoom });

  // Every shown finding is coloured. Only the leading places get pins, and outlines until one finding is chosen.
  function paint(chosen) {
    if (!roads.layer) return;
    const { junctions, roads: segments, plain } = roads.layer, leading = tloho.byPlace(state.shown).map((group) => group[0]);
    junctions.fill(plain);
    segments.fill(plain);
    const ranked = (way, from, to) => leading.filter((each) => each.direction === way).slice(from, to);
    const pinned = [...ranked("up", 0, 6), ...ranked("down", 0, 4), ...ranked("up", 6, 10), ...ranked("down", 4, 6)]; // the first ten are larger
    const marks = [...(chosen ? [chosen] : []), ...pinned.filter((each) => each.place !== chosen?.place)];
    for (const each of [...marks, ...state.shown].reverse()) {
      for (const j of each.junctions) junctions[j] = each.colour;
      for (const road of each.roads ?? []) segments[road] = each.colour;
    }
    const outline = (each) => (chosen && each !== chosen ? { roads: [], places: [] } : {});
    view.setMarks(marks.map((each) => ({ ...each, ...outline(each), text: `${each.when}: ${each.text}` })));
  }

  function zoom(from, to) {
    state.from = Math.max(span[0], Math.floor(from / DAY) * DAY);
    state.to = Math.min(span[1], Math.ceil(to / DAY) * DAY);
    if (!(state.from < state.to)) [state.from, state.to] = span;
    state.shown = findings.filter(({ course }) => course.window[1] > state.from && course.window[0] < state.to);
    const whole = state.from === span[0] && state.to === span[1], iso = (time) => new Date(time * 6e4).toISOString().slice(0, 10);
    if (whole) state.shown = findings;
    for (const [input, time] of [[since, state.from], [until, state.to - 1]]) Object.assign(input, { min: iso(span[0]), max: iso(span[1] - 1), value: iso(time) });
    form.querySelector("[type=reset]").disabled = whole;
    for (const list of lists) list.show(state.shown);
    const kept = state.shown.includes(state.chosen) ? state.chosen : null;
    paint(kept);
    view.choose(kept?.id ?? null, { zoom: false });
  }

  map.on("chosen", ({ id }) => {
    state.chosen = findings[id - 1] ?? null;
    timeline(state);
    for (const list of lists) list.mark(state.chosen);
    const told = state.chosen ?? state.shown[0];
    if (told) tloho.card(card, told);
    else card?.replaceChildren(tloho.element("p", { class: "note" }, "Nothing was found on these dates."));
    tloho.address?.write(id);
  });

  // A click on the map chooses the strongest finding there, and further clicks go through the others.
  const foundAt = (place) => {
    const junction = roads.junctionAt(place, 14);
    return junction === null ? [] : state.shown.filter((each) => each.junctions.includes(junction));
  };
  map.on("mousemove", ({ latlng }) => (map.getContainer().style.cursor = foundAt(latlng).length ? "pointer" : ""));
  map.on("click", ({ latlng }) => {
    const here = foundAt(latlng), next = here[(here.indexOf(state.chosen) + 1) % here.length];
    paint(next);
    view.choose(next?.id ?? null, { zoom: false });
  });
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());

  const ring = L.marker([0, 0], { icon: L.divIcon({ className: "tg-ring", iconSize: [28, 28] }), interactive: false, keyboard: false });
  for (const button of all("[data-lasting]")) {
    button.onclick = () => {
      const at = data.lasting[button.dataset.lasting];
      view.frame([at, at]);
      ring.setLatLng(at).addTo(map);
      reveal(map.getContainer());
    };
  }
  map.on("chosen", () => ring.remove());

  // A date that is still being typed is left alone.
  form.onchange = () => since.value && since.value <= until.value && form.checkValidity() && zoom(since.valueAsNumber / 6e4, until.valueAsNumber / 6e4 + DAY);
  form.onreset = (event) => {
    event.preventDefault();
    zoom(...span);
  };
  for (const each of all("[data-finding]")) tloho.card(each, findings[each.dataset.finding - 1]);
  const asked = findings[tloho.address?.read() - 1];
  zoom(...span);
  if (asked) choose(asked);
  document.querySelector("main").dataset.ready = Math.round(performance.now());
};
