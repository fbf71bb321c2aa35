// What the dashboard needs of the browser: a visitor's cookie, word from our frames, links to follow, and menus by keyboard.
export default function ({ data, setTriggerValue }) {
  const REFUSED = '[data-testid="stFileChipIconError"]';
  const secure = location.protocol === "https:" ? "; Secure" : "";
  if (data.cookie) document.cookie = `${data.cookie}; Path=/; Max-Age=34560000; SameSite=Strict${secure}`;

  // Streamlit puts an open menu at the end of the document, where Tab does not lead.
  const enterMenu = (event) => {
    const menu = document.querySelector('[data-testid="stPopoverBody"]');
    if (!menu || !["Tab", "ArrowDown"].includes(event.key) || event.shiftKey) return;
    if (menu !== event.target && menu.contains(event.target)) return;
    event.preventDefault();
    event.stopPropagation();
    [...menu.querySelectorAll('button, input, [role="spinbutton"]')].find((each) => each.checkVisibility())?.focus();
  };

  const follow = new MutationObserver(() => {
    const link = document.querySelector('[class*="st-key-go_"] a:not([data-followed])');
    link?.toggleAttribute("data-followed");
    link?.click();
    releasePress();
  });

  // Streamlit leaves the address as it is when a link leads to another run on the same page.
  const keepAddress = (event) => {
    const link = event.target.closest?.('[data-testid="stPageLink"] a');
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (link.pathname === location.pathname && link.search !== location.search) history.pushState({}, "", link.href);
  };

  // The server does not know of a file until it has arrived, so a press waits here. A chip goes once its file is taken.
  const chips = (inside = "") => document.querySelector(`.st-key-form [data-testid="stFileChip"] ${inside}`);
  const holdPress = (event) => {
    if (!event.target.closest?.(".st-key-run button") || !chips() || chips(REFUSED)) return;
    event.stopPropagation();
    document.body.classList.add("tg-held");
  };
  const releasePress = () => {
    if (!document.body.classList.contains("tg-held") || (chips() && !chips(REFUSED))) return;
    document.body.classList.remove("tg-held");
    if (!chips()) document.querySelector(".st-key-run button")?.click();
  };

  // On a phone the map lies below the answers.
  const showAnswer = ({ detail }) => {
    const top = detail?.area && document.querySelector(".st-key-ask_search");
    if (top?.getBoundingClientRect().top < 0) top.scrollIntoView({ behavior: "smooth" });
  };

  window.tlohoListeners?.abort();
  const { signal } = (window.tlohoListeners = new AbortController());
  follow.observe(document.body, { childList: true, subtree: true });
  signal.onabort = () => follow.disconnect();
  addEventListener("tloho-open", (event) => setTriggerValue("open", event.detail), { signal });
  addEventListener("tloho-open", showAnswer, { signal });
  addEventListener("click", holdPress, { signal, capture: true });
  addEventListener("click", keepAddress, { signal, capture: true });
  addEventListener("keydown", enterMenu, { signal, capture: true });
}
