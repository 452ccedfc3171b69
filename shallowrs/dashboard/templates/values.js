"use strict";
// A product's stored values, a tile at a time, and the place of its pixels on the Earth.

const ARRAYS = { u1: Uint8Array, i1: Int8Array, u2: Uint16Array, f4: Float32Array, f8: Float64Array };
const MOST_TILES = 160;
const SIGMAS_95 = 1.96;
const kept = new Map();

function keep(url, make) {
  const promise = kept.get(url) ?? make().catch((error) => { kept.delete(url); throw error; });
  kept.delete(url);
  kept.set(url, promise);
  if (kept.size > MOST_TILES) kept.delete(kept.keys().next().value);
  return promise;
}

async function unpacked({ kind, shape: [height, width], data }) {
  const text = atob(data);
  const deflated = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = ARRAYS[kind].BYTES_PER_ELEMENT;
  const count = planes.length / size;
  const bytes = planes.map((_, i) => planes[(i % size) * count + Math.floor(i / size)]);
  return { values: new ARRAYS[kind](bytes.buffer), height, width };
}

class Values {
  constructor(about) {
    Object.assign(this, about);
    this.titles = new Map(about.layers);
    this.pixel = about.place?.pixel ?? [1, 1];
  }

  legend(layer) {
    const url = `${this.folder}${layer}/legend.js`;
    return keep(url, () => load(url));
  }

  // Null beyond the raster.
  async tileAt(layer, step, row, column) {
    const within = (index, size) => index >= 0 && index * this.tile < Math.floor(size / step);
    if (!within(row, this.shape[0]) || !within(column, this.shape[1])) return null;
    const url = `${this.folder}${layer}/${step}/${row}_${column}.js`;
    return keep(url, () => load(url).then((tile) => (layer === "contours" ? tile : unpacked(tile))));
  }

  // `x` and `y` are columns and rows of the product. NaN where it has no such layer or place.
  async at(layer, x, y, step = 1) {
    const [column, row] = [Math.floor(x / step), Math.floor(y / step)];
    const tile = this.titles.has(layer) && await this.tileAt(layer, step, Math.floor(row / this.tile), Math.floor(column / this.tile));
    const [across, down] = [column % this.tile, row % this.tile];
    return tile && across < tile.width && down < tile.height ? tile.values[down * tile.width + across] : NaN;
  }

  holds(x, y) {
    return x >= 0 && y >= 0 && x < this.shape[1] && y < this.shape[0];
  }

  // Longitude and latitude, between the points of a lattice over the raster.
  degreesAt(x, y) {
    const cells = this.place.degrees[0].length - 1;
    const [u, v] = [(x / this.shape[1]) * cells, (y / this.shape[0]) * cells];
    const [i, j] = [v, u].map((index) => Math.min(Math.max(Math.floor(index), 0), cells - 1));
    const along = (row) => row[j] + (row[j + 1] - row[j]) * (u - j);
    return this.place.degrees.map((grid) => along(grid[i]) + (along(grid[i + 1]) - along(grid[i])) * (v - i));
  }

  // The inverse, by Newton's method.
  pixelAt([longitude, latitude]) {
    let [x, y] = [this.shape[1] / 2, this.shape[0] / 2];
    for (let turn = 0; turn < 5; turn += 1) {
      const [here, right, below] = [this.degreesAt(x, y), this.degreesAt(x + 1, y), this.degreesAt(x, y + 1)];
      const [a, b, c, d] = [right[0] - here[0], below[0] - here[0], right[1] - here[1], below[1] - here[1]];
      const [east, north] = [((longitude - here[0] + 900) % 360) - 180, latitude - here[1]];
      x += (d * east - b * north) / (a * d - b * c);
      y += (a * north - c * east) / (a * d - b * c);
    }
    return [x, y];
  }

  // Of the pixel's centre.
  position(x, y) {
    const [column, row] = [Math.floor(x), Math.floor(y)];
    const lines = [`column ${column}, row ${row}`];
    if (!this.place) return lines;
    const [longitude, latitude] = this.degreesAt(column + 0.5, row + 0.5);
    const written = (value, sides) => `${Math.abs(value).toFixed(5)}°${sides[+(value < 0)]}`;
    if (this.place.transform) {
      const [a, b, c, d, e, f] = this.place.transform;
      const [east, north] = [a * (column + 0.5) + b * (row + 0.5) + c, d * (column + 0.5) + e * (row + 0.5) + f];
      lines.unshift(`${+east.toFixed(1)} E, ${+north.toFixed(1)} N ${this.place.crs}`);
    }
    return [`${written(latitude, "NS")} ${written(((longitude + 540) % 360) - 180, "EW")}`, ...lines];
  }

  // In words: the depth, or that there is none; and then what else is known of the pixel.
  async reading(x, y) {
    const names = [this.main, `${this.main}_uncertainty`, "flags", "bottom_type", "depth_residual", "scene_count", "significant_change"];
    const [value, sigma, flags, type, residual, scenes, significant] = await Promise.all(names.map((name) => this.at(name, x, y)));
    if (Number.isNaN(value)) {
      const why = this.reasons.filter(([mask]) => flags & mask).map(([, name, , meaning]) => (meaning ? `${name}: ${meaning}` : name));
      return ["No depth", ...why.map((text) => text[0].toUpperCase() + text.slice(1))];
    }
    const signed = (number) => `${number > 0 ? "+" : ""}${number.toFixed(2)} m`;
    const lines = [this.main === "depth" ? `Depth ${value.toFixed(2)} m` : `Change ${signed(value)}`];
    if (sigma >= 0) lines.push(`95% interval: ${(value - SIGMAS_95 * sigma).toFixed(1)} to ${(value + SIGMAS_95 * sigma).toFixed(1)} m`);
    if (this.main === "depth" && value < 0) lines.push("Dries: above the datum");
    if (!Number.isNaN(significant)) lines.push(["Clearly shallower", "No clear change", "Clearly deeper"][significant + 1]);
    if (type > 0) lines.push(`Bottom: ${(await this.legend("bottom_type")).classes[type - 1][1]}`);
    if (scenes > 0) lines.push(`From ${scenes} image${scenes > 1 ? "s" : ""}`);
    if (!Number.isNaN(residual)) lines.push(`Measured here: ${(value - residual).toFixed(2)} m`);
    return lines;
  }
}
