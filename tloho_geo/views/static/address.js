// In the dashboard, the chosen finding is part of the address, so that a reload or Back returns to it.
tloho.address = {
  read: () => Number(parent.location.hash.match(/^#finding-(\d+)$/)?.[1] ?? new URLSearchParams(parent.location.search).get("finding")) || null,
  write(id) {
    const { pathname, search } = parent.location;
    parent.history.replaceState(parent.history.state, "", pathname + search + (id ? `#finding-${id}` : ""));
  },
};
