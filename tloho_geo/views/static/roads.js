// The whole network on one canvas. Leaflet's own paths cost an object a road, too much for a large city.
(function () {
  const TONES = ["ink", "muted", "faint", "grey", "wash", "street", "paper", "page", "halo", "tg-dark"]; // of theme.css
  const BATCH = 200; // roads to a stroke: one huge path is far slower to fill
  const MOST_LABELS = 22;

  tloho.Roads = L.Renderer.extend({
    options: { padding: 0.3 },

    initialize(roads, marks) {
      L.Renderer.prototype.initialize.call(this);
      Object.assign(this, { roads, marks, layer: null, chosen: null, unread: [] });
      // Web Mercator pixels at zoom 0.
      this.x = roads.lon.map((lon) => 256 * (lon / 360 + 0.5));
      this.y = roads.lat.map((lat) => 128 * (1 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / Math.PI));
      this.firstBend = new Int32Array(roads.from.length + 1).fill(roads.nodes);
      let total = 0;
      roads.bends.forEach((bends, road) => {
        this.firstBend[road + 1] = this.firstBend[road] + bends;
        total += this.span(road);
      });
      this.block = total / roads.from.length || 0.001;
    },

    span(road) {
      const a = this.roads.from[road], b = this.roads.to[road];
      return Math.hypot(this.x[a] - this.x[b], this.y[a] - this.y[b]);
    },

    show(changes) {
      Object.assign(this, changes);
      this._update();
    },

    // The junction nearest to a place, if it is within so many pixels.
    junctionAt(place, pixels) {
      const { x, y } = this._map.project(place, 0);
      let found = null, least = (pixels / 2 ** this._map.getZoom()) ** 2;
      for (let j = 0; j < this.roads.junctions; j++) {
        const distance = (this.x[j] - x) ** 2 + (this.y[j] - y) ** 2;
        if (distance < least) [found, least] = [j, distance];
      }
      return found;
    },

    // Its own label if it has one, and else the streets that meet there.
    nameOf(junction) {
      return this.roads.labels[junction] || this.streetsAt(junction).slice(0, 3).join(" & ") || "Unnamed junction";
    },

    streetsAt(junction) {
      const { from, to, name, names } = this.roads, found = new Set();
      for (let road = 0; road < from.length; road++) {
        if (name[road] && (from[road] === junction || to[road] === junction)) found.add(names[name[road]]);
      }
      return [...found];
    },

    _initContainer() {
      this._container = tloho.element("canvas", { class: "tg-roads" });
    },

    _destroyContainer() {
      this._container.remove();
    },

    _update() {
      if (this._map._animatingZoom && this._bounds) return;
      L.Renderer.prototype._update.call(this);
      const canvas = this._container, size = this._bounds.getSize();
      const density = Math.min(window.devicePixelRatio || 1, 2);
      L.DomUtil.setPosition(canvas, this._bounds.min);
      Object.assign(canvas, { width: density * size.x, height: density * size.y });
      Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
      const pen = canvas.getContext("2d");
      pen.scale(density, density);
      const scale = 2 ** this._map.getZoom(), corner = this._bounds.min.add(this._map.getPixelOrigin());
      const frame = { pen, size, scale, x: this.x.map((x) => x * scale - corner.x), y: this.y.map((y) => y * scale - corner.y) };
      const style = getComputedStyle(canvas), tones = Object.fromEntries(TONES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
      this._paint({ ...frame, tones, colours: this.layer?.[tones["tg-dark"] === "1" ? "dark" : "colours"] });
      this._cross(frame, tones);
    },

    // Places with no reading.
    _cross({ pen, x, y }, tones) {
      Object.assign(pen, { fillStyle: tones.page, strokeStyle: tones.muted, lineWidth: 1.3 });
      for (const j of this.unread) {
        pen.beginPath();
        pen.arc(x[j], y[j], 5.5, 0, 2 * Math.PI);
        pen.fill();
        pen.moveTo(x[j] - 3.9, y[j] + 3.9);
        pen.lineTo(x[j] + 3.9, y[j] - 3.9);
        pen.stroke();
      }
    },

    _paint(frame) {
      const { pen, tones } = frame, { roads, layer } = this, visible = this._visible(frame);
      const block = this.block * frame.scale; // a typical road, in pixels, sets every width
      const thin = Math.min(Math.max(block / 16, block < 3 ? 0.5 : 0.9), 3);
      const bold = Math.min(Math.max(block / 4.5, 2.5), 8);
      this._stroke(frame, visible.filter((road) => !roads.major[road]), tones.street, thin);
      this._stroke(frame, visible.filter((road) => roads.major[road]), tones.faint, block < 12 ? 1 : thin * 1.5);
      pen.lineCap = pen.lineJoin = "round";
      const dotted = layer && layer.roads.every((kind) => kind === layer.plain);
      if (layer) this._colour(frame, visible, Math.min(bold * 0.45, Math.max(block / 4, 1)));
      if (layer) this._dots(frame, Math.min(bold * (dotted ? 0.7 : 0.36), Math.max(block / 4, 1)));
      if (this.chosen) this._stroke(frame, this.chosen.roads, tones.halo, bold + 13);
      const marked = this.marks.flatMap((mark) => mark.roads);
      this._stroke(frame, marked, tones.ink, bold + 4.5);
      this._stroke(frame, marked, tones.page, bold + 2);
      if (layer) this._colour(frame, marked, bold);
      if (layer) this._dots(frame, bold * (dotted ? 0.7 : 0.5), marked.flatMap((road) => [roads.from[road], roads.to[road]]));
      if (block > 9) this._label(frame, visible);
    },

    _visible({ x, y, size }) {
      const { from, to, bends } = this.roads, visible = [];
      const side = (p) => (x[p] < 0) | ((x[p] > size.x) << 1) | ((y[p] < 0) << 2) | ((y[p] > size.y) << 3);
      for (let road = 0; road < from.length; road++) {
        let outside = side(from[road]) & side(to[road]);
        for (let k = 0; outside && k < bends[road]; k++) outside &= side(this.firstBend[road] + k);
        if (!outside) visible.push(road);
      }
      return visible;
    },

    _stroke({ pen, x, y }, list, colour, width) {
      const { from, to } = this.roads;
      Object.assign(pen, { strokeStyle: colour, lineWidth: width });
      for (let first = 0; first < list.length; first += BATCH) {
        pen.beginPath();
        for (const road of list.slice(first, first + BATCH)) {
          pen.moveTo(x[from[road]], y[from[road]]);
          for (let p = this.firstBend[road]; p < this.firstBend[road + 1]; p++) pen.lineTo(x[p], y[p]);
          pen.lineTo(x[to[road]], y[to[road]]);
        }
        pen.stroke();
      }
    },

    // The classes of some roads or junctions, mildest first so that the strongest end on top.
    _classes(colours, list, classOf) {
      const { plain } = this.layer, members = colours.map(() => []);
      for (const item of list) members[classOf[item]].push(item);
      return colours
        .map((colour, kind) => ({ colour, members: members[kind], step: Math.abs(kind - plain) }))
        .filter(({ step }) => step)
        .sort((a, b) => a.step - b.step);
    },

    _colour(frame, list, width) {
      for (const { colour, members } of this._classes(frame.colours, list, this.layer.roads)) this._stroke(frame, members, colour, width);
    },

    _dots({ pen, x, y, size, colours }, radius, list = this.layer.junctions.keys()) {
      for (const { colour, members } of this._classes(colours, list, this.layer.junctions)) {
        pen.fillStyle = colour;
        for (const j of members) {
          if (x[j] < 0 || y[j] < 0 || x[j] > size.x || y[j] > size.y) continue;
          pen.beginPath();
          pen.arc(x[j], y[j], radius, 0, 2 * Math.PI);
          pen.fill();
        }
      }
    },

    // One name a street, beside the anomalies' own streets first, and never on top of another.
    _label(frame, visible) {
      const { pen, x, y, size, tones } = frame, { from, to, name, names, major } = this.roads;
      const inset = size.subtract(this._map.getSize()).divideBy(2).add([45, 55]);
      const streets = new Map(), taken = new Set(), cell = (px, py) => `${Math.round(px / 13)},${Math.round(py / 13)}`;
      const add = (road, weight, own) => {
        const a = from[road], b = to[road], px = (x[a] + x[b]) / 2, py = (y[a] + y[b]) / 2;
        if (!name[road] || px < inset.x || py < inset.y || px > size.x - inset.x || py > size.y - inset.y) return;
        const key = names[name[road]];
        if (!streets.has(key)) streets.set(key, { text: key.length > 36 ? `${key.slice(0, 35)}…` : key, own, score: 0, spots: [] });
        const street = streets.get(key), length = this.span(road) * frame.scale;
        street.score += weight * length;
        if (street.own === own) street.spots.push({ px, py, length, angle: Math.atan((y[b] - y[a]) / (x[b] - x[a] || 1e-9)) });
      };
      for (const mark of this.chosen ? [this.chosen] : this.marks.slice(0, 5)) {
        for (const road of mark.roads) if (mark.streets.includes(names[name[road]])) add(road, 1e4, true);
      }
      for (const road of visible) add(road, major[road] ? 3 : 1, false);
      for (const mark of this.marks) {
        const pin = this._map.latLngToLayerPoint(mark.at).subtract(this._bounds.min);
        for (const dx of [-10, 0, 10]) for (const dy of [-34, -24, -14]) taken.add(cell(pin.x + dx, pin.y + dy));
        for (const road of mark.roads) {
          const a = from[road], b = to[road];
          for (const t of [0, 0.25, 0.5, 0.75, 1]) taken.add(cell(x[a] + t * (x[b] - x[a]), y[a] + t * (y[b] - y[a])));
        }
      }
      Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: tones.paper, lineWidth: 3.5 });
      for (const street of [...streets.values()].sort((a, b) => b.score - a.score).slice(0, MOST_LABELS)) {
        pen.font = `${street.own ? "600 12.5px" : "10.5px"} Inter, system-ui, sans-serif`;
        pen.fillStyle = street.own ? tones.ink : tones.muted;
        const half = pen.measureText(street.text).width / 2 + 6;
        if (!street.own && street.score < 3 * half) continue;
        const spots = street.spots.sort((a, b) => b.length - a.length).slice(0, 30);
        const tries = spots.flatMap((spot) => (street.own ? [-20, 20, -32, 32] : [0]).map((off) => ({ ...spot, off })));
        tries.sort((a, b) => Math.abs(a.off) - Math.abs(b.off));
        for (const { px, py, angle, off } of tries) {
          const cos = Math.cos(angle), sin = Math.sin(angle), cells = [];
          for (let t = -half; t <= half; t += 5) {
            for (const across of [off - 3, off + 3]) cells.push(cell(px + t * cos - across * sin, py + t * sin + across * cos));
          }
          if (cells.some((key) => taken.has(key))) continue;
          cells.forEach((key) => taken.add(key));
          pen.save();
          pen.transform(cos, sin, -sin, cos, px, py);
          pen.strokeText(street.text, 0, off);
          pen.fillText(street.text, 0, off);
          pen.restore();
          break;
        }
      }
    },
  });
})();
