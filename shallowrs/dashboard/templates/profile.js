"use strict";
// Depth along a line that is drawn on the map.

const MOST_SAMPLES = 2000;

class Profile {
  constructor(depthMap, button, figure) {
    Object.assign(this, { depthMap, button, figure, points: [], isDrawing: false });
    this.line = L.layerGroup().addTo(depthMap.map);
    button.addEventListener("click", () => this.toggle());
    addEventListener("resize", () => this.samples && this.plot());
  }

  toggle() {
    Object.assign(this, { isDrawing: !this.isDrawing, points: [], samples: null });
    this.line.clearLayers();
    this.depthMap.map.closePopup().doubleClickZoom[this.isDrawing ? "disable" : "enable"]();
    this.button.textContent = this.isDrawing ? "Close the profile" : "Draw a profile";
    this.figure.hidden = !this.isDrawing;
    this.figure.querySelector("canvas").hidden = true;
    this.figure.querySelector("figcaption").textContent = "Click the start of a line on the map, and then its end.";
  }

  async add(point) {
    const points = (this.points = [...this.points, point]);
    const style = { color: BAD, weight: 2, interactive: false };
    this.line.clearLayers().addLayer(L.polyline(points, style));
    points.forEach((at, i) => this.line.addLayer(L.circleMarker(at, { ...style, radius: 4, fillColor: i ? BAD : "white", fillOpacity: 1 })));
    const samples = await this.sample(points);
    if (points === this.points && samples.length > 1) Object.assign(this, { samples }).plot();
  }

  // Each is distance, value and sigma. A long line is read from a coarser copy of the map.
  sample(points) {
    const { values, map } = this.depthMap;
    const legs = points.slice(1).map((end, i) => [fromMap(points[i]), fromMap(end), map.distance(points[i], end)]);
    const pixels = ([start, end]) => Math.hypot(end[0] - start[0], end[1] - start[1]);
    const whole = legs.reduce((sum, leg) => sum + pixels(leg), 0);
    const step = Math.min(2 ** Math.max(Math.ceil(Math.log2(whole / MOST_SAMPLES)), 0), values.coarsest);
    let travelled = 0;
    return Promise.all(legs.filter(pixels).flatMap((leg) => {
      const [[start, end, length], count, before] = [leg, Math.ceil(pixels(leg) / step), travelled];
      travelled += length;
      return Array.from({ length: count + 1 }, async (_, i) => {
        const [x, y] = [0, 1].map((axis) => start[axis] + ((end[axis] - start[axis]) * i) / count);
        const read = [values.main, `${values.main}_uncertainty`].map((name) => values.at(name, x, y, step));
        return [before + (length * i) / count, ...await Promise.all(read)];
      });
    }));
  }

  plot() {
    const { values } = this.depthMap;
    const [canvas, caption] = ["canvas", "figcaption"].map((tag) => this.figure.querySelector(tag));
    const known = this.samples.filter(([, value]) => !Number.isNaN(value));
    const [length, along] = [this.samples.at(-1)[0], values.place ? distance : (pixels) => `${Math.round(pixels)} pixels`];
    canvas.hidden = !known.length;
    caption.textContent = "There is no depth along this line. Click to extend it.";
    if (!known.length) return;
    const [least, most] = extent(known.map(([, value]) => value));
    caption.textContent = `${values.titles.get(values.main)} along ${along(length)} from the white dot: ${least.toFixed(2)} to ${most.toFixed(2)} m. `
      + "The band is the 95% interval, and gaps have no depth. Click the map to extend the line.";
    const edge = (side) => ([, value, sigma]) => value + side * SIGMAS_95 * (sigma || 0);
    const ys = padded(extent([0, ...known.map(edge(-1)), ...known.map(edge(1))]), 0.1).reverse();
    const xTicks = (xs, count) => ticks(xs, count).map((at) => [at, along(at)]);
    const { pen, x, y } = frame(canvas, [0, length], ys, xTicks, (value) => `${value} m`);
    const runs = [[]];
    this.samples.forEach((sample) => (Number.isNaN(sample[1]) ? runs.push([]) : runs.at(-1).push(sample)));
    Object.assign(pen, { fillStyle: `${SEA}33`, strokeStyle: SEA, lineWidth: 1.5 });
    for (const run of runs) {
      const side = (sign) => run.map((sample) => [x(sample[0]), y(edge(sign)(sample))]);
      trace(pen, [...side(-1), ...side(1).reverse()]);
      pen.fill();
      trace(pen, side(0));
      pen.stroke();
    }
    this.figure.scrollIntoView({ block: "nearest" });
  }
}
