// What a junction says: a few lines on hover, and on a click its counts by week and its posterior.
(function () {
  const el = tloho.element, WIDTH = 264;
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
  const chance = (p) => (p > 0.99 ? ">99%" : p < 0.01 ? "<1%" : `${Math.round(100 * p)}%`);
  const way = (effect) => (Math.abs(effect) < 0.1 ? "" : effect > 0 ? "up" : "down");
  const text = (x, y, anchor, words) => el("text", { x, y, "text-anchor": anchor }, words);

  function change(effect, beside = effect) {
    const ratio = Math.exp(effect), percent = Math.round(100 * (ratio - 1));
    if (ratio >= 1e4) return `×${ratio.toLocaleString("en", { notation: "compact" })}`;
    if (Math.exp(beside) >= 3) return `×${number(ratio)}`;
    return percent ? `${percent > 0 ? "+" : "−"}${Math.abs(percent)}%` : "0%";
  }

  function countsOf(sites, site) {
    return sites.weeks.map((week, k) => ({ ...week, count: sites.counts[site * sites.weeks.length + k], unread: sites.unread[site * sites.weeks.length + k] }));
  }

  tloho.junctionSummary = function (sites, junction, name) {
    const site = sites.of[junction], effect = sites.median[site];
    const { count: seen, unread } = countsOf(sites, site).find((week) => week.own), district = sites.district[site];
    if (unread) return el("div", { class: "tg-summary" }, el("strong", {}, name), el("b", {}, "No reading"), el("small", {}, "Out of service in this window, so it is left out."));
    // Where nothing is usual, a ratio would be noise.
    const isNew = sites.new.includes(sites.anomaly[junction]);
    const doubt = isNew ? "usually none here" : sites.low
      ? `${sites.level} interval ${change(sites.low[site], sites.high[site])} to ${change(sites.high[site])}`
      : "this method gives no interval";
    return el("div", { class: "tg-summary" },
      el("strong", {}, name),
      el("div", {}, el("b", { class: way(effect) }, isNew ? "New" : change(effect)), ` (${doubt})`),
      !isNew && el("small", {}, district > 1 ? `One estimate for a district of ${number(district)} ${sites.noun}s, pooled by the screen` : "Estimated together with its neighbours"),
      el("small", {}, `Here alone: ${number(seen)} seen, ${number(sites.expected[site])} usual`,
        sites.merged && (sites.near[junction] ? " at the dock nearby" : " at the nearest dock, some way off"),
        sites.anomaly[junction] && ` · finding ${sites.anomaly[junction]}`));
  };

  function weeksChart(sites, site) {
    const weeks = countsOf(sites, site), usual = sites.expected[site], step = WIDTH / weeks.length;
    const most = Math.max(1, usual, ...weeks.map((week) => week.count / week.level));
    const y = (count) => 66 - (52 * count) / most, own = weeks.findIndex((week) => week.own);
    const every = Math.ceil(42 / step);
    const bars = weeks.flatMap((week, k) => {
      const height = week.count / week.level, middle = (k + 0.5) * step;
      const edge = middle < 18 ? [0, "start"] : middle > WIDTH - 18 ? [WIDTH, "end"] : [middle, "middle"];
      return [
        el("rect", { x: middle - step * 0.36, width: step * 0.72, y: y(height), height: 66.5 - y(height), class: week.unread ? "unread" : week.own ? "own" : "" },
          el("title", {}, `${week.label}: ${week.unread && !week.count ? "no reading" : `${number(week.count)} counted${week.unread ? ", but left out" : ""}`}`)),
        (week.own || step > 22) && text(middle, y(height) - 3, "middle", week.unread && !week.count ? "–" : number(Math.round(height))),
        (k - own) % every === 0 && text(edge[0], 79, edge[1], week.label),
      ];
    });
    return el("svg", { viewBox: `0 0 ${WIDTH} 82`, class: "tg-weeks", role: "img", "aria-label": "Counts by week" },
      el("line", { x1: 0, x2: WIDTH, y1: y(usual), y2: y(usual) }), ...bars);
  }

  function posteriorChart(sites, site) {
    const each = sites.outcomes.length / sites.median.length;
    const values = [...sites.outcomes.subarray(site * each, (site + 1) * each)];
    const low = Math.min(-0.3, values[0]), high = Math.max(0.3, values[each - 1]);
    const x = (value) => 18 + ((WIDTH - 36) * (value - low)) / (high - low);
    const columns = values.map((value) => Math.round((x(value) - x(0)) / 8));
    const tallest = Math.max(...columns.map((column) => columns.filter((other) => other === column).length));
    const dots = values.map((value, k) => el("circle", {
      cx: x(0) + 8 * columns[k], cy: 46 - (k - columns.indexOf(columns[k])) * Math.min(7.5, 42 / tallest), r: 3.5, class: way(value),
    }));
    const ticks = [low, high].filter((value) => Math.abs(x(value) - x(0)) > 36);
    return el("svg", { viewBox: `0 0 ${WIDTH} 66`, class: "tg-posterior", role: "img", "aria-label": "Posterior of the change" },
      el("line", { x1: x(0), x2: x(0), y1: 0, y2: 52 }), el("rect", { x: 0, y: 51, width: WIDTH, height: 1 }), ...dots,
      text(x(0), 63, "middle", "usual"), ...ticks.map((value) => text(x(value), 63, "middle", change(value))));
  }

  tloho.junctionCard = function (sites, junction, name) {
    const site = sites.of[junction];
    const posterior = sites.outcomes && !countsOf(sites, site).some((week) => week.own && week.unread) ? [
      el("h4", {}, "Pooled: each dot is a 1 in 20 chance"),
      posteriorChart(sites, site),
      el("small", {}, `Probability, pooled: fewer ${chance(sites.down[site])}, more ${chance(sites.up[site])}`),
    ] : [];
    return el("div", { class: "tg-card" }, tloho.junctionSummary(sites, junction, name),
      el("h4", {}, "Counts by week, at this window's citywide level"), weeksChart(sites, site), ...posterior);
  };
})();
