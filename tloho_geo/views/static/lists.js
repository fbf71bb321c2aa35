// The discover report's findings in words: a list of places for each direction, and one finding's card.
(function () {
  const el = tloho.element, PAGE = 40;
  const counted = (count, word) => `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;
  const badge = ({ id, direction }) => el("span", { class: `rank ${direction}` }, String(id));
  const told = (finding) => finding.told && el("span", { class: "tag" }, "Already told");
  const flaws = (finding) => finding.flaws.map((flaw) => el("small", { class: "flaw" }, el("b", {}, "May be a flaw in the data. "), flaw));

  // Findings by place, in the order of each place's strongest.
  tloho.byPlace = function (findings) {
    const places = new Map();
    for (const finding of findings) places.get(finding.place)?.push(finding) ?? places.set(finding.place, [finding]);
    return [...places.values()];
  };

  tloho.list = function (section, choose) {
    const { way, word } = section.dataset, [list, further] = section.querySelector(".scroll").children;
    let places = [];

    const row = (finding, leads) => Object.assign(
      el("button", { type: "button", class: "row", "data-choose": finding.id }, leads && badge(finding),
        el("span", {}, leads && el("strong", {}, finding.title), el("span", { class: "dated" }, finding.when, told(finding)), ...flaws(finding)),
        el("span", { class: "number" }, el("b", { class: way }, finding.change), el("small", {}, finding.limits))),
      { onclick: () => choose(finding) });

    function item(group) {
      if (!group[1]) return el("li", {}, row(group[0], true));
      const fold = el("details", {}, el("summary", {}, `This place: ${counted(group.length, word)}`));
      const inTime = () => [...group].sort((a, b) => a.course.window[0] - b.course.window[0]);
      fold.ontoggle = () => fold.children[1] || fold.append(...inTime().map((each) => row(each, false)));
      return el("li", {}, row(group[0], true), fold);
    }

    function extend(count) {
      list.append(...places.slice(list.children.length, count).map(item));
      further.hidden = list.children.length === places.length;
      further.textContent = `${counted(places.length - list.children.length, "more place")}…`;
    }
    further.onclick = () => {
      const next = list.children.length;
      extend(next + 5 * PAGE);
      list.children[next].firstChild.focus();
    };

    return {
      show(findings) {
        const own = findings.filter((each) => each.direction === way);
        places = tloho.byPlace(own);
        section.classList.toggle("empty", !own.length);
        section.querySelector("[role=status]").textContent = own.length ? `${own.length.toLocaleString("en")} at ${counted(places.length, "place")}` : "None on these dates";
        list.replaceChildren();
        extend(PAGE);
      },
      mark(finding) {
        const at = places.findIndex((group) => group.includes(finding)), scroll = list.parentElement;
        if (at >= list.children.length) extend(at + 1);
        const fold = list.children[at]?.querySelector("details");
        if (fold && places[at][0] !== finding) fold.open = true;
        if (fold?.open) fold.ontoggle();
        for (const each of list.querySelectorAll("[aria-current]")) each.removeAttribute("aria-current");
        const rows = [...list.querySelectorAll(`[data-choose="${finding?.id}"]`)];
        for (const each of rows) each.setAttribute("aria-current", true);
        const inView = ({ offsetTop, offsetHeight }) => offsetTop >= scroll.scrollTop && offsetTop + offsetHeight <= scroll.scrollTop + scroll.clientHeight;
        if (rows.length && !rows.some(inView)) scroll.scrollTop = rows[0].offsetTop - 40;
      },
    };
  };

  tloho.card = function (holder, finding) {
    const chart = el("div", { class: "course" }), fact = (name, words) => el("div", {}, el("dt", {}, name), el("dd", {}, words));
    // The dashboard opens any finding itself.
    const open = () => parent.dispatchEvent(new CustomEvent("tloho-open", { detail: finding.id }));
    const link = tloho.address ? Object.assign(el("button", { type: "button", class: "open screen-only" }, "Open full analysis →"), { onclick: open })
      : finding.page && el("a", { class: "open screen-only", href: finding.page }, "Full report →");
    holder.className = `chosen ${finding.direction}`;
    holder.replaceChildren(
      el("header", {}, badge(finding), el("div", { "aria-live": "polite" }, el("h3", {}, finding.title),
        el("p", {}, el("b", { class: finding.direction }, `${finding.text}.`), " ", told(finding)),
        el("p", { class: "note" }, `Counted: ${finding.counts} · ${finding.extent} · strength ${finding.strength.toFixed(1)}`),
        ...flaws(finding)), link),
      chart, el("dl", {}, fact("Began", finding.timing[0]), fact("Ended", finding.timing[1])),
      ...finding.cautions.map((words) => el("small", { class: "caution" }, words)));
    tloho.course(chart, finding.course);
  };
})();
