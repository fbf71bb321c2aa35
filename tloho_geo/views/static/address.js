// In the dashboard, the chosen finding is part of the address, so that a reload or Back returns to it.
tloho.address = {
  read: () => Number(parent.location.hash.match(/^#finding-(\d+)$/)?.[1] ?? new URLSearchParams(parent.location.search).get("finding")) || null,
  item: () => Number(parent.location.hash.match(/^#item-(\d+)$/)?.[1]) || null, // of a briefing, where it has no finding in scan.csv
  write(id, kind = "finding") {
    const { pathname, search } = parent.location;
    parent.history.replaceState(parent.history.state, "", pathname + search + (id ? `#${kind}-${id}` : ""));
  },
};
