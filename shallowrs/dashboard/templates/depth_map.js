"use strict";
// A Leaflet map in a product's own grid: at zoom 0 a stored pixel is a pixel of the screen, and none is resampled.

const MOST_ZOOM = 5;
const STRIPE_PIXELS = 8; // divides a tile, so stripes run on across tiles
const HAS_DEPTH = "#cfe6e3"; // where the layer that is shown has nothing to say
const toMap = (x, y) => L.latLng(-y, x);
const fromMap = ({ lat, lng }) => [lng, -lat];
const opaque = (hex) => (0xff000000 | parseInt(hex.slice(5, 7) + hex.slice(3, 5) + hex.slice(1, 3), 16)) >>> 0;

// From a value to a canvas's colour; 0 is clear.
function colouring({ ramp, limits, classes }) {
  if (classes) {
    const colours = new Map(classes.map(([value, , colour]) => [value, opaque(colour)]));
    return (value) => colours.get(value) ?? 0;
  }
  const [colours, last] = [ramp.map(opaque), ramp.length - 1];
  const index = (value) => Math.round(((value - limits[0]) / (limits[1] - limits[0])) * last);
  return (value) => colours[Math.min(Math.max(index(value), 0), last)] ?? 0;
}

class DepthMap {
  // `scale` is the legend of depth to use, so that several maps can share one.
  constructor(holder, values, scale = values.legend(values.main)) {
    Object.assign(this, { holder, values, scale, layer: values.main, isSeeThrough: false });
    this.bounds = L.latLngBounds(toMap(0, 0), toMap(values.shape[1], values.shape[0]));
    const crs = { ...L.CRS.Simple, distance: (a, b) => Math.hypot((a.lng - b.lng) * values.pixel[0], (a.lat - b.lat) * values.pixel[1]) };
    this.map = L.map(holder, { crs, minZoom: -20, maxZoom: MOST_ZOOM, zoomSnap: 0, attributionControl: false, fadeAnimation: false });
    this.map.fitBounds(this.bounds).setMinZoom(this.map.getZoom() - 1);
    zoomOnceTouched(this.map);
    if (values.place) L.control.scale({ imperial: false }).addTo(this.map);
    const minNativeZoom = -Math.log2(values.coarsest);
    const tiled = { tileSize: values.tile, bounds: this.bounds, minNativeZoom };
    this.raster = this.canvases({ ...tiled, maxNativeZoom: 0, zIndex: 2, className: "raster" }, this.paint).addTo(this.map);
    this.contours = this.canvases({ ...tiled, zIndex: 3, className: "contours" }, this.drawContours, 2);
    this.soundings = this.canvases({ ...tiled, zIndex: 4 }, this.drawSoundings, 2);
    if (values.baseMap && values.place) this.base = this.canvases({ tileSize: 256, zIndex: 1 }, this.drawBase);
  }

  canvases(options, draw, sharpness = 1) {
    const layer = L.gridLayer({ minZoom: -20, updateWhenZooming: false, keepBuffer: 1, ...options });
    layer.createTile = (at, done) => {
      const canvas = Object.assign(document.createElement("canvas"), { width: options.tileSize * sharpness, height: options.tileSize * sharpness });
      const pen = canvas.getContext("2d");
      pen.scale(sharpness, sharpness);
      draw.call(this, pen, at).catch((error) => this.complain(error)).then(() => done(null, canvas));
      return canvas;
    };
    return layer;
  }

  complain(error) {
    if (!this.complaint) this.holder.before(this.complaint = element("p", "callout failed", error.message));
  }

  // Leaflet's own redraw takes tiles of the map's fractional zoom.
  show(layer) {
    this.layer = layer;
    this.raster.remove().addTo(this.map);
    if (layer === "depth_residual") this.soundings.addTo(this.map);
    else this.soundings.remove();
  }

  legendOf(layer) {
    return layer === this.values.main ? this.scale : this.values.legend(layer);
  }

  async paint(pen, { x, y, z }) {
    const { layer, values } = this;
    const read = (name) => values.titles.has(name) && values.tileAt(name, 2 ** -z, y, x);
    const [legend, tile, flags] = await Promise.all([this.legendOf(layer), read(layer), read("flags")]);
    if (!tile) return;
    const image = pen.createImageData(tile.width, tile.height);
    const pixels = new Uint32Array(image.data.buffer);
    const [count, own] = [pixels.length, tile.values];
    const colour = legend.ramp || legend.classes ? colouring(legend) : () => 0;
    const reasons = values.reasons.map(([mask, , hex, , stripe]) => [mask, opaque(hex), opaque(stripe ?? hex)]);
    const onStripe = (i) => ((i % tile.width) + Math.floor(i / tile.width)) % STRIPE_PIXELS < STRIPE_PIXELS / 4;
    const plain = opaque(HAS_DEPTH);
    for (let i = 0; i < count; i += 1) {
      const flag = flags ? flags.values[i] : 0;
      if (own.length > count && own[i]) pixels[i] = 0xff000000 | (own[2 * count + i] << 16) | (own[count + i] << 8) | own[i];
      else if (flag) pixels[i] = this.isSeeThrough && layer !== "flags" ? 0 : reasons.find(([mask]) => flag & mask)?.[onStripe(i) ? 2 : 1];
      else pixels[i] = colour(own[i]) || (flags ? plain : 0);
    }
    pen.putImageData(image, 0, 0);
  }

  // The stored tile under one of the screen, by how much it is enlarged there, and where its corner falls.
  async under(layer, { x, y, z }) {
    const enlarged = 2 ** Math.max(z, 0);
    const tile = await this.values.tileAt(layer, 2 ** Math.max(-z, 0), Math.floor(y / enlarged), Math.floor(x / enlarged));
    return [tile, enlarged, -(x % enlarged) * this.values.tile, -(y % enlarged) * this.values.tile];
  }

  // As single pixels, lone soundings would be too small to see.
  async drawSoundings(pen, at) {
    const [[tile, enlarged, left, top], legend] = await Promise.all([this.under("depth_residual", at), this.legendOf("depth_residual")]);
    const measured = tile ? [...tile.values.keys()].filter((i) => !Number.isNaN(tile.values[i])) : [];
    const colour = colouring(legend);
    Object.assign(pen, { strokeStyle: `${INK}88`, lineWidth: 0.5 });
    for (const i of measured.length < tile?.values.length / 20 ? measured : []) {
      const abgr = colour(tile.values[i]);
      pen.fillStyle = `rgb(${abgr & 255} ${(abgr >> 8) & 255} ${(abgr >> 16) & 255})`;
      pen.beginPath();
      pen.arc(left + ((i % tile.width) + 0.5) * enlarged, top + (Math.floor(i / tile.width) + 0.5) * enlarged, Math.max(2.5, enlarged / 2), 0, 7);
      pen.fill();
      pen.stroke();
    }
  }

  async drawContours(pen, at) {
    const [lines, enlarged, left, top] = await this.under("contours", at);
    const [size, labels] = [this.values.tile, []];
    Object.assign(pen, { strokeStyle: `${INK}99`, lineWidth: enlarged > 1 ? 1 : 0.7, lineJoin: "round" });
    for (const [level, moves] of lines ?? []) {
      let [across, down] = [left, top];
      const points = Array.from({ length: moves.length / 2 }, (_, i) => (
        [across += (moves[2 * i] * enlarged) / 10, down += (moves[2 * i + 1] * enlarged) / 10]));
      trace(pen, points);
      pen.stroke();
      const inside = points.filter((point) => point.every((place) => place > 14 && place < size - 14));
      if (inside.length * enlarged > 70) labels.push([inside.length, level, ...inside[inside.length >> 1]]);
    }
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", strokeStyle: "#fffd", lineWidth: 3, fillStyle: INK });
    const placed = [];
    for (const [, level, across, down] of labels.sort((a, b) => b[0] - a[0])) {
      if (placed.some(([a, b]) => Math.hypot(a - across, b - down) < 50)) continue;
      placed.push([across, down]);
      pen.strokeText(level, across, down);
      pen.fillText(level, across, down);
    }
  }

  // Web Mercator tiles, each turned and stretched onto the product's grid.
  async drawBase(pen, { x, y, z }) {
    const mercator = (across, down) => {
      const [longitude, latitude] = this.values.degreesAt(((x + across) * 256) / 2 ** z, ((y + down) * 256) / 2 ** z);
      return L.CRS.EPSG3857.latLngToPoint(L.latLng(latitude, longitude), 0);
    };
    const [corner, right, below, far] = [mercator(0, 0), mercator(1, 0), mercator(0, 1), mercator(1, 1)];
    const zoom = Math.min(Math.max(Math.round(Math.log2(256 / corner.distanceTo(right))), 0), 18);
    const [across, down] = [right, below].map((end) => end.subtract(corner).multiplyBy(2 ** zoom / 256));
    pen.setTransform(new DOMMatrix([across.x, across.y, down.x, down.y, corner.x * 2 ** zoom, corner.y * 2 ** zoom]).inverse());
    const span = (axis) => extent([corner, right, below, far].map((point) => Math.floor((point[axis] * 2 ** zoom) / 256)));
    const [[left, last], [top, bottom], drawn] = [span("x"), span("y"), []];
    for (let row = Math.max(top, 0); row <= Math.min(bottom, top + 3, 2 ** zoom - 1); row += 1) {
      for (let column = left; column <= Math.min(last, left + 3); column += 1) {
        const at = { z: zoom, x: (column + 2 ** zoom) % 2 ** zoom, y: row };
        const image = Object.assign(new Image(), { src: this.values.baseMap.replace(/\{([xyz])\}/g, (_, name) => at[name]) });
        drawn.push(image.decode().then(() => pen.drawImage(image, column * 256, row * 256, 256.5, 256.5)));
      }
    }
    await Promise.allSettled(drawn);
  }

  mark(x, y) {
    this.marker?.remove();
    const [left, top] = [Math.floor(x), Math.floor(y)];
    const style = { color: BAD, weight: 2, fill: false, interactive: false };
    this.marker = L.circleMarker(toMap(left + 0.5, top + 0.5), { ...style, radius: 6 }).addTo(this.map);
    return this.marker.getLatLng();
  }

  // The key to a layer's colours, and to those of the pixels that have no depth.
  async key(layer) {
    const { values } = this;
    const [legend, flags] = await Promise.all([this.legendOf(layer), values.titles.has("flags") && values.legend("flags")]);
    const parts = [element("strong", "", legend.caption)];
    if (legend.ramp) {
      const [bar, [low, high]] = [element("div", "ramp"), legend.limits];
      bar.style.backgroundImage = `linear-gradient(to right, ${legend.ramp})`;
      for (const value of ticks(legend.limits, layer === "scene_count" ? Math.min(high - low, 6) : 6)) {
        bar.appendChild(element("span", "", `${value}`)).style.left = `${(100 * (value - low)) / (high - low)}%`;
      }
      parts.push(bar);
    }
    const swatches = (legend.classes ?? []).map(([, name, colour]) => swatch(colour, name));
    if (layer === "flags" || layer === "depth_residual") swatches.push(swatch(HAS_DEPTH, "has a depth"));
    for (const [mask, name, colour, meaning, stripe] of layer === "true_colour" ? [] : values.reasons) {
      const words = layer === "flags" ? `${name}: ${meaning}` : name.replace("optically deep", "too deep or dark to see");
      const look = stripe ? `repeating-linear-gradient(135deg, ${stripe} 0 1px, ${colour} 1px 4px)` : colour;
      if (flags.present & mask) swatches.push(swatch(look, words));
    }
    return [...parts, element("div", "swatches", ...swatches)];
  }
}

function readingElement([headline, ...details], position = []) {
  const lines = (texts, className) => texts.map((text) => element("div", className, text));
  return element("div", "reading", element("strong", "", headline), ...lines(details, ""), ...lines(position, "soft"));
}
