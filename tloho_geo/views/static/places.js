// Zones as a choropleth and stations as sized dots, over any roads that came with them.
(function () {
  const MOST_LABELS = 14;

  tloho.Places = tloho.Roads.extend({
    initialize(network, marks) {
      tloho.Roads.prototype.initialize.call(this, network, marks);
      const { junctions, rings, sizes } = network;
      this.all = [...Array(junctions).keys()];
      if (sizes) this.all.sort((a, b) => sizes[b] - sizes[a]); // small dots on top of large ones
      if (!rings) return;
      // Rings' corners are the last of the network's points.
      this.rings = this.all.map(() => []);
      let first = this.firstBend.at(-1);
      rings.corners.forEach((corners, k) => this.rings[rings.zone[k]].push([first, (first += corners)]));
    },

    junctionAt(place, pixels) {
      if (!this.rings) return tloho.Roads.prototype.junctionAt.call(this, place, pixels);
      const at = this._map.project(place, 0), { x, y } = this;
      const holds = (rings) => {
        let inside = false;
        for (const [first, end] of rings) {
          for (let a = end - 1, b = first; b < end; a = b++) {
            if (y[a] > at.y !== y[b] > at.y && at.x < x[a] + ((x[b] - x[a]) * (at.y - y[a])) / (y[b] - y[a])) inside = !inside;
          }
        }
        return inside;
      };
      const zone = this.rings.findIndex(holds);
      return zone < 0 ? null : zone;
    },

    _paint(frame) {
      const { pen, tones } = frame, { layer } = this;
      pen.lineCap = pen.lineJoin = "round";
      const plain = this.rings ? tones.wash : tones.grey;
      const colour = (j) => (!layer || layer.junctions[j] === layer.plain ? plain : frame.colours[layer.junctions[j]]);
      const shape = this.rings ? (j) => this._zone(frame, j) : (j) => this._station(frame, j);
      const paths = new Map(this.all.map((j) => [j, shape(j)]));
      const outline = (places, strokeStyle, lineWidth) => {
        Object.assign(pen, { strokeStyle, lineWidth });
        for (const j of places) pen.stroke(paths.get(j));
      };
      const fill = (places) => {
        for (const j of places) {
          pen.fillStyle = colour(j);
          pen.fill(paths.get(j), "evenodd");
          outline([j], this.rings && colour(j) === plain ? tones.faint : tones.paper, 0.8);
        }
      };
      const streets = () => this._stroke(frame, this._visible(frame), tones.street, 0.8);
      if (!this.rings) streets();
      fill(this.all);
      if (this.rings) {
        pen.globalAlpha = 0.45;
        streets();
        pen.globalAlpha = 1;
      }
      // Filling after stroking leaves only the outer edge of a finding, whatever slivers lie inside it.
      for (const mark of [...this.marks.filter((mark) => mark !== this.chosen).reverse(), this.chosen].filter(Boolean)) {
        if (mark === this.chosen) outline(mark.places, tones.halo, 15);
        outline(mark.places, tones.ink, 5.5);
        outline(mark.places, tones.page, 2.2);
        fill(mark.places);
      }
      this._name(frame);
    },

    _zone({ x, y }, j) {
      const path = new Path2D();
      for (const [first, end] of this.rings[j]) {
        path.moveTo(x[first], y[first]);
        for (let p = first + 1; p < end; p++) path.lineTo(x[p], y[p]);
        path.closePath();
      }
      return path;
    },

    _radius({ scale }, j) {
      const largest = Math.min(Math.max(this.roads.spacing * scale * 0.55, 8), 18);
      return Math.max(3, largest * (this.roads.sizes ? this.roads.sizes[j] : 0.4));
    },

    _station(frame, j) {
      const path = new Path2D();
      path.arc(frame.x[j], frame.y[j], this._radius(frame, j), 0, 2 * Math.PI);
      return path;
    },

    // The findings' own places first, and never one name on another or on a pin.
    _name(frame) {
      const { pen, x, y, size, tones } = frame, inset = size.subtract(this._map.getSize()).divideBy(2);
      const own = new Set((this.chosen ? [this.chosen] : this.marks.slice(0, 5)).flatMap((mark) => mark.named));
      const marked = new Set(this.marks.flatMap((mark) => mark.places));
      const taken = this.marks.map((mark) => {
        const pin = this._map.latLngToLayerPoint(mark.at).subtract(this._bounds.min);
        return L.bounds(pin.add([-13, -36]), pin.add([13, -6]));
      });
      const roomy = this.roads.spacing * frame.scale > 45, most = taken.length + MOST_LABELS;
      Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: tones.paper, lineWidth: 4 });
      for (const j of [...own, ...(roomy ? this.all.filter((j) => !own.has(j) && !marked.has(j)) : [])]) {
        const name = this.roads.labels[j], text = name.length > 26 ? `${name.slice(0, 25)}…` : name;
        pen.font = `${own.has(j) ? "600 12px" : "10.5px"} Inter, system-ui, sans-serif`;
        const half = L.point(pen.measureText(text).width / 2 + 4, 8);
        const below = this.rings ? 5 : this._radius(frame, j) + 11, around = (at) => L.bounds(at.subtract(half), at.add(half));
        const free = (box) => L.bounds(inset.add([0, 48]), size.subtract(inset)).contains(box) && !taken.some((other) => other.overlaps(box));
        const at = (own.has(j) ? [0, 17] : [0]).map((lower) => L.point(x[j], y[j] + below + lower)).find((at) => free(around(at)));
        if (!at) continue;
        pen.fillStyle = own.has(j) ? tones.ink : tones.muted;
        pen.strokeText(text, at.x, at.y);
        pen.fillText(text, at.x, at.y);
        if (taken.push(around(at)) >= most) break;
      }
    },
  });
})();
