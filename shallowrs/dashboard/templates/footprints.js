"use strict";
// The sites on a coastline.

const MOST_LABELS = 20;
const siteUrl = (name) => `sites/${encodeURIComponent(name)}/index.html`;

class Footprints {
  constructor(holder, baseMap) {
    this.map = L.map(holder, { preferCanvas: true, minZoom: 0, maxZoom: baseMap ? 18 : 12, zoomSnap: 0.5 }).setView([0, 0], 1);
    this.map.attributionControl.setPrefix(false);
    zoomOnceTouched(this.map);
    L.control.scale({ imperial: false }).addTo(this.map);
    this.marks = L.featureGroup().addTo(this.map);
    this.labels = [];
    this.map.on("moveend", () => this.thinLabels());
    if (baseMap) L.tileLayer(baseMap).addTo(this.map);
    else load("coast.js").then((coast) => this.drawCoast(coast));
  }

  drawCoast({ world, near }) {
    this.map.createPane("coast").style.zIndex = 250;
    this.map.attributionControl.addAttribution("Coast: GSHHG, to about 1 km");
    const under = { renderer: L.canvas({ pane: "coast" }), interactive: false, fillOpacity: 1, fillRule: "nonzero" };
    for (const turn of [0, 360]) { // footprints run on past the antimeridian
      const moved = (points) => points.map(([latitude, longitude]) => [latitude, longitude + turn]);
      const land = (rings) => L.polygon(rings.map((ring) => [moved(ring)]), { ...under, color: "#d9d2bc", weight: 1 }).addTo(this.map);
      land(world);
      near.forEach(({ corners }) => L.rectangle(moved(corners), { ...under, color: "#dcebf1", weight: 1 }).addTo(this.map));
      near.forEach((cell) => cell.land.length && land(cell.land));
    }
    this.map.getContainer().classList.add("has-coast");
  }

  // Each site has a name, a title, a box, and the footprints of its products.
  show(sites) {
    this.marks.clearLayers();
    this.labels = [];
    for (const { name, title, box: [west, south, east, north], products } of sites) {
      const colour = products.every((product) => product.status === "rejected") ? BAD : SEA;
      const boxes = new Map(products.map(({ bounds }) => [`${bounds}`, bounds])).values();
      const outlines = [...boxes].slice(0, 50).map(([w, s, e, n]) => (
        L.rectangle([[s, w], [n, e < w ? e + 360 : e]], { color: colour, weight: 1.5, fillOpacity: 0.06 })));
      const dot = L.circleMarker([(south + north) / 2, (west + east) / 2], { radius: 6, color: "white", weight: 1.5, fillColor: colour, fillOpacity: 1 });
      const label = Object.assign(element("a", "", title), { href: siteUrl(name) });
      dot.bindTooltip(label, { permanent: sites.length <= MOST_LABELS, interactive: true, direction: "top", offset: [0, -5] });
      if (dot.getTooltip().options.permanent) {
        this.labels.push(label);
        dot.on("mouseover", () => this.thinLabels(label));
      }
      [...outlines, dot].forEach((mark) => mark.on("click", () => location.assign(siteUrl(name))).addTo(this.marks));
    }
    if (sites.length) this.map.fitBounds(this.marks.getBounds(), { padding: [45, 45], maxZoom: 9, animate: false });
    this.thinLabels();
  }

  // Of labels that overlap, only the first shows. The others return on zooming in, or when their dot is pointed at.
  thinLabels(first) {
    const placed = [];
    for (const { parentElement: tooltip } of new Set(first ? [first, ...this.labels] : this.labels)) {
      const box = tooltip.getBoundingClientRect();
      const isCovered = placed.some((other) => box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom);
      tooltip.style.visibility = isCovered ? "hidden" : "";
      if (!isCovered) placed.push(box);
    }
  }
}
