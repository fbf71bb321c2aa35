// The briefing in words: its ranked list, and one item's card.
(function () {
  const el = tloho.element, PAGE = 40, OTHER_TIMES = 4;
  const counted = (count, word) => `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;
  const joined = (...words) => words.filter(Boolean).join(" · ");
  const button = (attributes, onclick, ...children) => Object.assign(el("button", { type: "button", ...attributes }, ...children), { onclick });
  const badge = ({ id, direction }) => el("span", { class: `rank ${direction}` }, String(id));
  const dated = (item) => [joined(item.when, item.holiday), ...item.tags.flatMap((tag) => [" ", el("span", { class: "tag" }, tag)])];
  const flaws = (item) => item.flaws.map((flaw) => el("small", { class: "flaw" }, el("b", {}, "May be a flaw in the data. "), flaw));
  const caution = (words) => words && el("small", { class: "caution" }, words);
  const evidence = ({ counts, p }) => joined(counts, p.replaceAll(" ", "\u00a0"));
  const figure = ({ direction, change, limits }) => el("span", { class: "number" }, el("b", { class: direction }, change), el("small", {}, limits));

  tloho.list = function (section, total, choose) {
    const scroll = section.querySelector(".scroll"), [list, further] = scroll.children;
    let shown = [];

    const row = (item) => el("li", {}, button({ class: "row", "data-choose": item.id }, () => choose(item), badge(item),
      el("span", {}, figure(item), el("strong", {}, item.title), el("span", { class: "dated" }, ...dated(item)), el("small", {}, evidence(item)), ...flaws(item))));

    function extend(count) {
      list.append(...shown.slice(list.children.length, count).map(row));
      further.hidden = list.children.length === shown.length;
      further.textContent = `${counted(shown.length - list.children.length, "more item")}…`;
    }
    further.onclick = () => {
      const next = list.children.length;
      extend(next + 5 * PAGE);
      list.children[next].firstChild.focus();
    };

    return {
      show(items) {
        shown = items;
        const some = items.length ? `${items.length.toLocaleString("en")} of ${counted(total, "item")}` : "None on these dates";
        section.querySelector("[role=status]").textContent = items.length === total ? counted(total, "item") : some;
        list.replaceChildren();
        extend(PAGE);
      },
      mark(item) {
        const at = shown.indexOf(item);
        if (at >= list.children.length) extend(at + 1);
        list.querySelector("[aria-current]")?.removeAttribute("aria-current");
        const own = list.children[at]?.firstChild;
        if (!own) return;
        own.setAttribute("aria-current", true);
        if (own.offsetTop < scroll.scrollTop || own.offsetTop + own.offsetHeight > scroll.scrollTop + scroll.clientHeight) scroll.scrollTop = own.offsetTop - 40;
      },
    };
  };

  // The chart and the facts are those of one part. `others` are items at the same place.
  tloho.card = function (holder, item, { part = item.parts[0], level, others = [], choose = () => {}, height }) {
    const chart = el("div", { class: `course ${part.direction}` }), several = item.parts.length > 1;
    // The dashboard opens any local finding itself.
    const open = () => parent.dispatchEvent(new CustomEvent("tloho-open", { detail: part.finding }));
    const link = tloho.address ? part.finding && button({ class: "open screen-only" }, open, "Open full analysis →")
      : part.page && el("a", { class: "open screen-only", href: part.page }, "Full report →");
    const times = [...others.slice(0, OTHER_TIMES).map((each) => button({}, () => choose(each), each.when)), others[OTHER_TIMES] && `and ${others.length - OTHER_TIMES} more`];
    const facts = [...part.facts.map(([name, words]) => [name, [words]]), ...(others.length ? [["Here too", times]] : [])];
    const partRow = (each, k) => button({ class: "row", "data-part": k, ...(each === part && { "aria-current": true }) }, () => {
      choose(item, each);
      holder.querySelector(`[data-part="${k}"]`).focus({ preventScroll: true });
    }, el("span", {}, figure(each), el("strong", {}, each.title), el("span", { class: "dated" }, each.when), el("small", {}, evidence(each))));
    holder.className = `chosen ${item.direction}`;
    holder.replaceChildren(...[
      el("header", {}, badge(item), el("div", { "aria-live": "polite" }, el("h3", {}, item.title),
        el("p", {}, el("b", { class: item.direction }, item.text[0].toUpperCase() + item.text.slice(1))), el("p", {}, ...dated(item)),
        el("p", { class: "note" }, evidence(item)), item.limits && el("p", { class: "note" }, `${item.change}, with a ${level} interval of ${item.limits}`),
        caution(item.doubt), ...flaws(item)), link),
      several && el("h4", {}, `Part ${item.parts.indexOf(part) + 1} of ${item.parts.length}: ${part.title}`),
      chart, el("dl", {}, ...facts.flatMap(([name, words]) => [el("dt", {}, name), el("dd", {}, ...words)])), ...item.cautions.map(caution),
      several && el("div", { class: "parts" }, el("h4", {}, "Its parts"), ...item.parts.map(partRow)),
    ].filter(Boolean));
    if (part.course.seen) tloho.course(chart, part.course, { seen: "observed", usual: "expected", height });
  };
})();
