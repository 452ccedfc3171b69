"use strict";
// The first page: filters, cards and trends.

const { trends, manyDates, baseMap } = JSON.parse(byId("data").textContent);
const places = JSON.parse(byId("index-sites").textContent);
const sites = new Map(places.map(([name, title, box]) => [name, { title, box }]));
const siteOf = new Map(places.flatMap(([site, , , names]) => names.map((name) => [name, site])));
const products = JSON.parse(byId("index-cards").textContent).filter(Boolean).map(productOf);
const filters = byId("filters");
const footprints = byId("footprints") && new Footprints(byId("footprints"), baseMap);
const [PAGE, DAY, MOST_CHARTS] = [24, 864e5, 8];
const SERIES = [SEA, "#d9731a", "#6a4fb3", "#2d8a4e", "#b08900", INK, "#3aa6d0", "#c2569b"];
const OTHERS = "#a9b6bc";
let chosen = [];

const folderOf = (product) => `products/${encodeURIComponent(product.name)}/`;
const siteTitle = (product) => sites.get(product.site)?.title ?? "no site";

// From a card, as catalog/cards.py writes it.
function productOf([name, version, kind, status, sensor, bounds, description, time, dated, thumbnail, versions, acquisitions]) {
  const points = acquisitions.filter(([, madeAs]) => !manyDates.includes(madeAs))
    .flatMap(([acquired, , standing, metrics]) => metrics.map(([metric, ...figures]) => [metric, acquired, ...figures, standing]));
  return { name, version, kind, status, sensor, bounds, description, time, dated, thumbnail, versions, points, site: siteOf.get(name) };
}

function grouped(items, keyOf) {
  const groups = new Map();
  items.forEach((item) => (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item));
  return [...groups];
}

function card(product) {
  const preview = element(product.thumbnail ? "img" : "div", "preview");
  if (product.thumbnail) {
    Object.assign(preview, { src: `${folderOf(product)}${product.version}/thumbnail.png`, alt: "", loading: "lazy" });
  }
  const facts = [`${product.dated ? "" : "made "}${product.time.slice(0, 10)}`, product.versions > 1 && `${product.versions} versions`];
  const text = element("div", "",
    element("strong", "", product.name),
    element("span", `badge ${product.status}`, product.status),
    element("span", "soft", ` ${product.kind}`),
    element("p", "soft", facts.filter(Boolean).join(" · ")),
    element("p", "soft description", product.description));
  return Object.assign(element("a", "card", preview, text), { href: `${folderOf(product)}index.html` });
}

function showMore() {
  const cards = byId("cards");
  cards.append(...chosen.slice(cards.children.length, cards.children.length + PAGE).map(card));
  byId("more").hidden = cards.children.length === chosen.length;
}

function timeTicks([start, end], count) {
  const months = [1, 2, 3, 6, 12, 24, 60, 120].find((each) => each * 30.4 * DAY * count >= end - start) ?? 240;
  if (end - start > 75 * DAY) {
    const month = (time) => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth();
    const first = Math.floor(month(start) / months) + 1;
    const times = Array.from({ length: Math.floor(month(end) / months) - first + 1 }, (_, i) => (first + i) * months);
    return times.map((at) => Date.UTC(Math.floor(at / 12), at % 12)).map((time) => [time, new Date(time).toISOString().slice(0, months < 12 ? 7 : 4)]);
  }
  const step = Math.ceil((end - start) / count / DAY) * DAY;
  const first = Math.ceil(start / step);
  const times = Array.from({ length: Math.floor(end / step) - first + 1 }, (_, i) => (first + i) * step);
  return times.map((time) => [time, new Date(time).toISOString().slice(0, 10)]);
}

function pointsOf(key, by) {
  const seriesOf = { site: siteTitle, sensor: (product) => product.sensor ?? "unnamed sensor", band: (_, metric) => metric.slice(key.length) }[by];
  return chosen.flatMap((product) => product.points
    .filter(([metric]) => metric === key || (key.endsWith(".") && metric.startsWith(key)))
    .map(([metric, time, value, min, max, status]) => (
      { product, series: seriesOf(product, metric), time: Date.parse(time.length > 10 ? `${time}Z` : time), value, min, max, status })));
}

function drawTrend(title, points) {
  const canvas = element("canvas", "");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", title);
  const series = grouped(points.sort((a, b) => a.time - b.time), (point) => point.series).sort((a, b) => b[1].length - a[1].length);
  const named = series.slice(0, SERIES.length).map(([name], index) => swatch(SERIES[index], name));
  if (series.length > SERIES.length) named.push(swatch(OTHERS, `${series.length - SERIES.length} others`));
  byId("charts").append(element("figure", "", element("figcaption", "", title), canvas, element("div", "swatches", ...named)));
  const limits = [...new Set(points.flatMap((point) => [point.min, point.max]))].filter((limit) => limit !== null);
  const values = extent([...points.map((point) => point.value), ...limits]);
  const times = padded(extent(points.map((point) => point.time)), 2 * DAY);
  const { pen, x, y, width, left } = frame(canvas, times, padded(values, Math.abs(values[1]) * 0.005 || 1), timeTicks, String);
  for (const [index, [, own]] of [...series.entries()].reverse()) {
    pen.strokeStyle = pen.fillStyle = SERIES[index] ?? OTHERS;
    trace(pen, own.filter((point) => point.status === "published").map((point) => [x(point.time), y(point.value)]));
    pen.stroke();
    for (const point of own) {
      pen.beginPath();
      pen.arc(x(point.time), y(point.value), points.length > 300 ? 1.5 : 4, 0, 2 * Math.PI);
      pen[point.status === "published" ? "fill" : "stroke"]();
    }
  }
  pen.setLineDash([5, 4]);
  pen.strokeStyle = BAD;
  for (const limit of limits) {
    trace(pen, [[left, y(limit)], [width, y(limit)]]);
    pen.stroke();
  }
  const nearest = (event) => points.findLast((point) => Math.hypot(x(point.time) - event.offsetX, y(point.value) - event.offsetY) < 8);
  canvas.onmousemove = (event) => {
    const point = nearest(event);
    canvas.title = point ? `${point.product.name}, ${point.series}: ${point.value}` : "";
    canvas.style.cursor = point ? "pointer" : "";
  };
  canvas.onclick = (event) => nearest(event) && location.assign(`${folderOf(nearest(event).product)}index.html`);
}

function drawCharts() {
  byId("charts").replaceChildren();
  for (const [key, [title, by]] of trends) {
    // Bands are alike only within one sensor at one site.
    const subject = ({ product }) => (by === "band" ? `: ${product.sensor ?? product.name}${product.site ? ` at ${siteTitle(product)}` : ""}` : `, by ${by}`);
    grouped(pointsOf(key, by), subject).slice(0, MOST_CHARTS).forEach(([about, points]) => drawTrend(title + about, points));
  }
  byId("trends").hidden = !byId("charts").children.length;
}

function applyFilters() {
  const wanted = Object.fromEntries(new FormData(filters));
  const text = wanted.text.toLowerCase();
  chosen = products.filter((product) => `${product.name} ${product.description}`.toLowerCase().includes(text)
    && ["kind", "status", "sensor", "site"].every((key) => !wanted[key] || product[key] === wanted[key])
    && product.time.slice(0, 10) >= wanted.since
    && (!wanted.until || product.time.slice(0, 10) <= wanted.until));
  const count = (list) => list.length.toLocaleString("en");
  byId("count").textContent = `${count(chosen)} of ${count(products)}, the newest first`;
  byId("cards").replaceChildren();
  showMore();
  drawCharts();
  const placed = grouped(chosen.filter((product) => product.site), (product) => product.site);
  footprints?.show(placed.map(([name, own]) => ({ name, ...sites.get(name), products: own })));
}

products.sort((first, second) => (first.time < second.time) - (first.time > second.time));
for (const key of ["kind", "status", "sensor"]) {
  const values = [...new Set(products.map((product) => product[key]))].filter(Boolean).sort();
  filters.elements[key].append(...values.map((value) => new Option(value, value)));
}
for (const name of [...sites.keys()].sort()) filters.elements.site.add(new Option(sites.get(name).title, name));
filters.addEventListener("input", applyFilters);
filters.addEventListener("submit", (event) => event.preventDefault());
byId("more").addEventListener("click", showMore);
addEventListener("resize", drawCharts);
applyFilters();
