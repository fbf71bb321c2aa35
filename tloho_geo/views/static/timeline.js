// Items in time: rises above the line and drops below, further out if more important, over the whole area's days.
tloho.timeline = function (holder, { items, periods, daily }, { choose, zoom }) {
  const el = tloho.element, DAY = 1440, TOP = 20, CITY = 26;
  const reach = (way) => Math.max(0, ...items.filter((each) => each.direction === way).map((each) => each.size));
  const largest = { up: reach("up"), down: reach("down") }, smallest = Math.max(Math.min(...items.map((each) => each.size)), 0.1);
  const room = { up: largest.up ? 56 : 0, down: largest.down ? 44 : 0 };
  const axis = TOP + room.up, floor = axis + room.down + (items.length ? 8 + CITY : 70), height = floor + 22;
  const tip = el("div", { class: "tip tg-summary", hidden: "" }), brush = el("div", { class: "brush", hidden: "" });
  let state, width, left, pressed = null;

  const x = (time) => left + ((width - left) * (Math.min(Math.max(time, state.from), state.to) - state.from)) / (state.to - state.from);
  const timeAt = (at) => state.from + ((state.to - state.from) * (at - left)) / (width - left);
  const across = ([from, to], least) => {
    const size = Math.max(x(to) - x(from), least);
    return { x: (x(from) + x(to) - size) / 2, width: size };
  };
  const y = ({ direction, size }) => {
    const share = largest[direction] > smallest ? Math.log(size / smallest) / Math.log(largest[direction] / smallest) : 1;
    return axis + (direction === "up" ? -1 : 1) * (8 + (room[direction] - 15) * share);
  };
  const visible = () => periods.filter(({ span }) => span[1] > state.from && span[0] < state.to);

  function city() {
    const days = daily.filter(([time]) => time + DAY > state.from && time < state.to), tall = items.length ? CITY : 64;
    // Days are averaged until a bar is wide enough to see.
    const wide = x(state.from + DAY) - left, run = Math.ceil(2 / wide), gap = wide > 4 ? 1 : 0, means = new Map();
    for (const [time, count] of days) {
      const start = time - (Math.round((time - days[0][0]) / DAY) % run) * DAY;
      means.set(start, (means.get(start) ?? 0) + count / run);
    }
    const most = Math.max(1 / run, ...means.values());
    const bars = [...means].map(([time, count]) => `M${x(time)},${floor}v${(-tall * count) / most}H${x(time + run * DAY) - gap}V${floor}z`);
    return el("path", { class: "city", d: bars.join("") });
  }

  function bands() {
    const taken = [], first = (period) => ["gap", "holiday", "lasting"].indexOf(period.kind);
    return visible().sort((a, b) => first(b) - first(a)).flatMap(({ kind, span, label }) => {
      const box = across(span, 3), half = label.length * 3.1 + 7;
      const middle = Math.min(Math.max(box.x + box.width / 2, half), width - half);
      const free = taken.every(([other, reach]) => Math.abs(other - middle) > half + reach) && taken.push([middle, half]);
      return [el("rect", { class: `period ${kind}`, ...box, y: TOP - 4, height: floor - TOP + 4 }),
        free && el("text", { class: kind, x: middle, y: 11, "text-anchor": "middle" }, label)];
    });
  }

  function mark(item) {
    const size = state.shown.length > width / 3 ? 4 : 7, box = across(item.span, size), at = y(item), stem = box.x + size / 2;
    const kin = state.chosen?.place === item.place, kind = item === state.chosen ? "picked" : kin ? "kin" : state.chosen ? "other" : "";
    return el("g", { class: `mark ${item.direction} ${kind}${item.flaws.length ? " flawed" : ""}`, "data-mark": item.id },
      (size > 4 || kin) && el("line", { x1: stem, x2: stem, y1: axis, y2: at }), el("rect", { ...box, y: at - size / 2, height: size, rx: size / 2 }));
  }

  function draw(changed = state) {
    state = changed;
    width = holder.clientWidth || 680;
    left = width > 560 ? 62 : 0;
    const name = (at, words, kind = "") => left && el("text", { class: `lane ${kind}`, x: 0, y: at }, words);
    const ticks = tloho.ticks(state.from, state.to, width / 80).filter(([time]) => x(time) < width - 24 && x(time) > 16).flatMap(([time, words]) => [
      el("line", { class: "grid", x1: x(time), x2: x(time), y1: TOP - 4, y2: floor + 5 }), el("text", { x: x(time), y: height - 5, "text-anchor": "middle" }, words)]);
    const depth = (each) => (each === state.chosen) + (each.place === state.chosen?.place);
    const marks = [...state.shown].reverse().sort((a, b) => depth(a) - depth(b)).map(mark);
    holder.replaceChildren(el("svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true }, ...ticks, city(), ...bands(),
      items.length && el("line", { class: "axis", x1: left, x2: width, y1: axis, y2: axis }), ...marks,
      room.up && name(axis - 8, "Rises", "up"), room.up && name(TOP + 8, "larger"), room.down && name(axis + 17, "Drops", "down"), name(floor - 2, "All events")), brush, tip);
  }

  const pointer = (event) => {
    const box = holder.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };

  function nearest([px, py]) {
    let found = null, least = 16;
    for (const item of state.shown) {
      const box = across(item.span, 0), distance = Math.hypot(Math.max(box.x - px, px - box.x - box.width, 0), y(item) - py);
      if (distance < least) [found, least] = [item, distance];
    }
    return found;
  }

  function hint(at) {
    const under = ({ span }) => Math.abs(across(span, 0).x + across(span, 0).width / 2 - at[0]) <= across(span, 8).width / 2;
    const found = nearest(at) || visible().find(under);
    tip.hidden = !found;
    holder.style.cursor = found?.id ? "pointer" : "";
    if (!found) return;
    tip.replaceChildren(el("strong", {}, found.title), el("small", {}, found.when), found.text ?? "",
      found.flaws?.length ? el("small", {}, "A flaw in the data may explain it.") : "");
    Object.assign(tip.style, { left: `${Math.max(0, Math.min(at[0] + 12, width - tip.offsetWidth))}px`, top: `${at[1] + 16}px` });
  }

  holder.onpointerdown = (event) => {
    if (event.button) return;
    pressed = pointer(event)[0];
    holder.setPointerCapture(event.pointerId);
  };
  holder.onpointermove = (event) => {
    const at = pointer(event);
    if (pressed === null) return hint(at);
    tip.hidden = true;
    brush.hidden = Math.abs(at[0] - pressed) < 8;
    Object.assign(brush.style, { left: `${Math.min(at[0], pressed)}px`, width: `${Math.abs(at[0] - pressed)}px` });
  };
  holder.onpointercancel = holder.onpointerleave = () => ([pressed, brush.hidden, tip.hidden] = [null, true, true]);
  holder.onpointerup = (event) => {
    if (pressed === null) return;
    const at = pointer(event), ends = [pressed, at[0]].sort((a, b) => a - b);
    holder.onpointercancel();
    if (ends[1] - ends[0] >= 8) zoom(...ends.map(timeAt));
    else choose(nearest(at));
  };
  holder.onkeydown = (event) => {
    const inTime = [...state.shown].sort((a, b) => a.span[0] - b.span[0]), now = inTime.indexOf(state.chosen);
    const next = { ArrowRight: now + 1, ArrowLeft: (now < 0 ? inTime.length : now) - 1, Home: 0, End: inTime.length - 1 }[event.key];
    if (next !== undefined) event.preventDefault();
    if (inTime[next] || event.key === "Escape") choose(inTime[next]);
  };
  new ResizeObserver(() => requestAnimationFrame(() => state && holder.clientWidth !== width && draw())).observe(holder);
  return draw;
};
