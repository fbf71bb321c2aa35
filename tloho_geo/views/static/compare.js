// Moves the methods' maps as one, and ties the table of places to the first of them.
Promise.all(tloho.views).then((views) => {
  const [agreement] = views, rows = [...document.querySelectorAll("tr[data-choose]")];
  tloho.link(views);
  for (const row of rows) {
    row.onclick = () => {
      agreement.choose(Number(row.dataset.choose));
      document.querySelector(".maps").scrollIntoView({ behavior: "smooth", block: "start" });
    };
  }
  agreement.map.on("chosen", ({ id }) => rows.forEach((row, k) => row.setAttribute("aria-current", k + 1 === id)));
  for (const { map } of views) {
    map.scrollWheelZoom.disable();
    map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
  }
  document.querySelector(".maps").dataset.linked = "";
});
