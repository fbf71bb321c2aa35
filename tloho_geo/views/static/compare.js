// Moves the methods' maps as one, and ties the table of places to the first of them.
Promise.all(tloho.views).then((views) => {
  const [agreement] = views, rows = [...document.querySelectorAll("tr[data-choose]")];
  // These maps are small and carry no legend, so they open closer than a map on its own.
  const holder = document.querySelector(".maps"), box = L.latLngBounds(JSON.parse(holder.dataset.opening));
  box.extend(box.getCenter().toBounds(agreement.network.around / 1.5));
  if (agreement.map.getSize().x) {
    const zoom = agreement.map.getBoundsZoom(box, false, L.point(40, 80));
    for (const view of views) view.look(box.getCenter(), zoom);
  }
  tloho.link(views);
  for (const row of rows) {
    row.onclick = () => {
      agreement.choose(Number(row.dataset.choose));
      holder.scrollIntoView({ behavior: "smooth", block: "start" });
    };
  }
  agreement.map.on("chosen", ({ id }) => rows.forEach((row, k) => row.setAttribute("aria-current", k + 1 === id)));
  for (const { map } of views) {
    map.scrollWheelZoom.disable();
    map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
  }
  holder.dataset.linked = "";
});
