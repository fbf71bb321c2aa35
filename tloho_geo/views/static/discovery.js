// Ties the discover report's timeline, list, card and map together. They share a range of dates and a chosen item.
tloho.discover = async function (packed) {
  const [data, view] = await Promise.all([tloho.unpack(packed), tloho.views[0]]);
  const one = (selector) => document.querySelector(selector), all = (selector) => [...document.querySelectorAll(selector)];
  const { items, span, level } = data, { map, roads } = view, DAY = 1440, PINS = 9; // each way
  const card = one(".found .chosen"), form = one(".dates"), { since, until } = form.elements;
  const state = { from: span[0], to: span[1], shown: items, chosen: null };
  let choosing = false; // the map tells of every choice, ours too

  const reveal = (element) => element.scrollIntoView({ behavior: "smooth", block: "nearest" });
  const during = ([from, to]) => (item) => item.span[1] > from && item.span[0] < to;
  const mapped = () => state.shown.filter((each) => each.at && (!state.chosen || during(state.chosen.span)(each))); // with one chosen, those of its time
  const list = card && tloho.list(one(".list"), items.length, (item) => {
    choose(item);
    if (matchMedia("(max-width: 860px)").matches) reveal(card);
  });
  const timeline = tloho.timeline(one(".timeline"), data, { choose, zoom });

  // The leading places get pins, and outlines until one item is chosen.
  function paint(chosen) {
    Object.assign(one(".scope"), { hidden: chosen?.kind !== "area", className: `scope ${chosen?.direction}` });
    if (!roads.layer) return;
    one(".tg-legend strong").textContent = chosen ? `Change from usual during item ${chosen.id}` : "Change from usual, in all items";
    const placed = mapped(), leading = new Map(), pins = { up: 0, down: 0 };
    for (const each of [...(chosen?.at ? [chosen] : []), ...placed]) {
      if (!leading.has(each.place) && pins[each.direction]++ < PINS) leading.set(each.place, each);
    }
    const { junctions, roads: segments, plain } = roads.layer;
    junctions.fill(plain);
    segments.fill(plain);
    for (const part of [...leading.values(), ...placed].reverse().flatMap((each) => each.parts)) {
      for (const j of part.junctions) junctions[j] = part.colour;
      for (const road of part.roads) segments[road] = part.colour;
    }
    const outline = (item, name) => (chosen && item !== chosen ? [] : item.parts.flatMap((part) => part[name]));
    view.setMarks([...leading.values()].map((each) => ({ ...each, roads: outline(each, "roads"), places: outline(each, "junctions"), text: `${each.when}: ${each.text}` })));
  }

  function choose(item, part = item?.parts[0], { move = true } = {}) {
    state.chosen = item ?? null;
    paint(item);
    choosing = true;
    view.choose(item?.id ?? null, { zoom: move && item?.kind !== "area" });
    choosing = false;
    if (move && item?.kind === "area") view.frame(view.network.bounds);
    timeline(state);
    list?.mark(item);
    const told = item ?? (state.shown.includes(items[data.lead]) ? items[data.lead] : state.shown[0]);
    const others = items.filter((each) => each !== told && each.place === told?.place);
    if (told) tloho.card(card, told, { part, level, others, height: told.parts[1] ? 140 : 230, choose: reach });
    else card?.replaceChildren(tloho.element("p", { class: "note" }, "Nothing was found on these dates."));
    card?.scrollTo(0, 0);
    // Addresses name a local finding by its id in scan.csv, as they always have.
    tloho.address?.write(...(part?.finding ? [part.finding] : [item?.id, "item"]));
  }
  map.on("chosen", ({ id }) => choosing || choose(items[id - 1], undefined, { move: false }));

  function reach(item, part) {
    if (!state.shown.includes(item)) zoom(...span);
    choose(item, part);
  }

  function zoom(from, to) {
    state.from = Math.max(span[0], Math.floor(from / DAY) * DAY);
    state.to = Math.min(span[1], Math.ceil(to / DAY) * DAY);
    if (!(state.from < state.to)) [state.from, state.to] = span;
    const whole = state.from === span[0] && state.to === span[1], iso = (time) => new Date(time * 6e4).toISOString().slice(0, 10);
    state.shown = whole ? items : items.filter(during([state.from, state.to]));
    for (const [input, time] of [[since, state.from], [until, state.to - 1]]) Object.assign(input, { min: iso(span[0]), max: iso(span[1] - 1), value: iso(time) });
    form.querySelector("[type=reset]").disabled = whole;
    list?.show(state.shown);
    choose(state.shown.includes(state.chosen) ? state.chosen : undefined, undefined, { move: false });
  }

  // A click on the map chooses the leading item there, and further clicks go through the others.
  const partAt = (item, junction) => item?.parts.find((part) => part.junctions.includes(junction));
  const foundAt = (junction) => (junction === null ? [] : mapped().filter((each) => partAt(each, junction)));
  map.on("mousemove", ({ latlng }) => (map.getContainer().style.cursor = foundAt(roads.junctionAt(latlng, 14)).length ? "pointer" : ""));
  map.on("click", ({ latlng }) => {
    const junction = roads.junctionAt(latlng, 14), here = foundAt(junction), next = here[(here.indexOf(state.chosen) + 1) % here.length];
    choose(next, partAt(next, junction), { move: false });
  });
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());

  // Lasting changes of format 2 are no items.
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
  for (const each of all("[data-item]")) tloho.card(each, items[each.dataset.item - 1], { level });
  const finding = tloho.address?.read(), isAsked = (part) => finding && part.finding === finding;
  const asked = items[tloho.address?.item() - 1] ?? items.find((each) => each.parts.some(isAsked));
  zoom(...span);
  if (asked) choose(asked, asked.parts.find(isAsked));
  one("main").dataset.ready = Math.round(performance.now());
};
