// Counts through time against the usual, and the time axis that the timeline shares. Times are clock minutes, read as UTC.
(function () {
  const el = tloho.element, DAY = 1440;
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" "), DAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
  const date = (time) => new Date(time * 6e4), clock = (time) => date(time).toISOString().slice(11, 16);
  const short = (time) => `${date(time).getUTCDate()} ${MONTHS[date(time).getUTCMonth()]}`;
  const day = (time) => `${DAYS[date(time).getUTCDay()]} ${short(time)}`;
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });

  // At most about `most` round times, each with its label.
  tloho.ticks = function (from, to, most, finest = 60) {
    const rough = Math.max((to - from) / most, finest), ticks = [];
    const step = [60, 180, 360, 720, DAY, 2 * DAY, 7 * DAY, 14 * DAY].find((each) => each >= rough);
    if (step) {
      const monday = 4 * DAY;
      for (let time = Math.ceil((from - monday) / step) * step + monday; time <= to; time += step) {
        ticks.push([time, time % DAY ? clock(time) : step < 7 * DAY ? day(time) : short(time)]);
      }
      return ticks;
    }
    const months = [1, 2, 3, 6, 12, 24, 60].find((each) => each * 30 * DAY >= rough) ?? 120;
    for (let month = 12 * date(from).getUTCFullYear(), time = from; time <= to; month += months) {
      time = Date.UTC(Math.floor(month / 12), month % 12) / 6e4;
      if (time >= from && time <= to) ticks.push([time, `${MONTHS[month % 12]}${month % 12 && ticks.length ? "" : ` ${Math.floor(month / 12)}`}`]);
    }
    return ticks;
  };

  function chart({ start, step, seen, usual, window: [from, to], doubts }, width, terms) {
    const HEIGHT = terms.height ?? 150, LEFT = 44, FLOOR = HEIGHT - 22, end = start + step * seen.length;
    const most = Math.max(1, ...seen, ...usual), unit = 10 ** Math.floor(Math.log10(Math.max(most / 3, 1)));
    const stride = unit * [1, 2, 5, 10].find((k) => k * unit >= most / 3);
    const x = (time) => LEFT + ((width - LEFT - 4) * (Math.min(Math.max(time, start), end) - start)) / (end - start);
    const y = (count) => FLOOR - ((FLOOR - 18) * count) / most;
    const band = (a, b, kind) => el("rect", { class: kind, x: x(a), width: x(b) - x(a), y: 14, height: FLOOR - 14 });
    const marks = [band(from, to, "during"), ...doubts.map(([low, high]) => band(low, high, "doubt"))];
    for (let count = 0; count <= most; count += stride) {
      marks.push(el("line", { class: "grid", x1: LEFT, x2: width - 4, y1: y(count), y2: y(count) }),
        el("text", { x: LEFT - 6, y: y(count) + 4, "text-anchor": "end" }, count.toLocaleString("en", { notation: "compact" })));
    }
    let line = "";
    seen.forEach((count, k) => {
      const time = start + k * step, left = x(time), size = x(time + step) - left, gap = Math.min(size / 6, 2);
      if (count === null) return marks.push(el("rect", { class: "unread", x: left, width: size, y: FLOOR - 2, height: 5 }));
      const words = `${day(time)}${step < DAY ? `, ${clock(time)}` : ""}: ${number(count)} ${terms.seen}, ${number(usual[k])} ${terms.usual}`;
      marks.push(el("rect", { class: time + step > from && time < to ? "own" : "", x: left + gap / 2, width: size - gap, y: y(count), height: FLOOR - y(count) + 0.5 },
        el("title", {}, words)));
      line += `${k && seen[k - 1] !== null ? "L" : "M"}${left},${y(usual[k])}h${size}`;
    });
    marks.push(el("path", { class: "expected", d: line }));
    doubts.forEach((_, k) => {
      const at = x([from, to][k]);
      marks.push(el("line", { class: "edge", x1: at, x2: at, y1: 2, y2: FLOOR }),
        el("text", { x: at + (k ? 4 : -4), y: 10, "text-anchor": k ? "start" : "end" }, ["start", "end"][k]));
    });
    for (const [time, words] of tloho.ticks(start, end, width / 84, Math.min(step, DAY))) {
      if (x(time) > width - 30) continue;
      marks.push(el("line", { class: "tick", x1: x(time), x2: x(time), y1: FLOOR, y2: FLOOR + 5 }), el("text", { x: x(time), y: HEIGHT - 5, "text-anchor": "middle" }, words));
    }
    return el("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": "Counts through time, against the usual" }, ...marks);
  }

  // Fills `holder`, and follows its width.
  tloho.course = function (holder, course, terms = { seen: "seen", usual: "usual" }) {
    const { step, seen, doubts } = course, key = (kind, words) => el("span", { class: `key ${kind}` }, words);
    const each = { 60: "each hour", [DAY]: "each day", [7 * DAY]: "each week", 43830: "each month" }[step] ?? `every ${step / 60} hours`;
    const caption = el("figcaption", {}, key("", `counted ${each}`), key("stepped", terms.usual),
      doubts.some(([low, high]) => low < high) && key("band", "start or end could lie here"), seen.includes(null) && key("unread", "no reading"));
    let drawn = 0;
    const draw = () => {
      const width = holder.clientWidth || drawn || 680; // what is hidden is for paper
      if (width !== drawn) holder.replaceChildren(chart(course, (drawn = width), terms), caption);
    };
    draw();
    new ResizeObserver(() => requestAnimationFrame(draw)).observe(holder);
  };
})();
