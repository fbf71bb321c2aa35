// On a timeline, the menu's "Ask about a place" takes the chosen finding along. Only the browser knows which that is.
export default function () {
  const takeAlong = (event) => {
    const link = event.target.closest?.(".st-key-menu a"), chosen = location.hash.match(/^#finding-(\d+)$/);
    if (!chosen || !link?.pathname.endsWith("/ask") || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation();
    dispatchEvent(new CustomEvent("tloho-open", { detail: { ask: Number(chosen[1]) } }));
  };
  addEventListener("click", takeAlong, { capture: true });
  return () => removeEventListener("click", takeAlong, { capture: true });
}
