"use strict";
// A product's page: its map's menu, key, readings and profile.

const values = new Values(JSON.parse(byId("about").textContent));
const depthMap = new DepthMap(byId("map"), values);
const profile = new Profile(depthMap, byId("draw"), byId("profile"));
const complain = (error) => depthMap.complain(error);

async function showKey(layer) {
  const key = await depthMap.key(layer);
  if (layer === depthMap.layer) byId("key").replaceChildren(...key);
}

async function showReading(x, y) {
  const at = depthMap.mark(x, y);
  const reading = readingElement(await values.reading(x, y), values.position(x, y));
  if (at === depthMap.marker.getLatLng()) depthMap.map.openPopup(reading, at, { maxWidth: 240, autoPan: true });
}

function switchedBy(box, layer, then = () => {}) {
  const apply = () => {
    if (box.checked) layer.addTo(depthMap.map);
    else layer.remove();
    then(box.checked);
  };
  box.addEventListener("change", apply);
  apply();
}

byId("layer").append(...values.layers.map(([name, title]) => new Option(title, name)));
byId("layer").addEventListener("change", ({ target }) => {
  depthMap.show(target.value);
  showKey(target.value).catch(complain);
});
switchedBy(byId("contours"), depthMap.contours);
if (depthMap.base) switchedBy(byId("base"), depthMap.base, (isSeeThrough) => Object.assign(depthMap, { isSeeThrough }).show(depthMap.layer));
depthMap.map.on("click", ({ latlng }) => {
  if (profile.isDrawing) profile.add(latlng).catch(complain);
  else if (values.holds(...fromMap(latlng))) showReading(...fromMap(latlng)).catch(complain);
});
depthMap.map.on("keypress", ({ originalEvent }) => { // with the arrow keys, Enter stands in for a pointer
  if (originalEvent.key === "Enter" && originalEvent.target === byId("map")) depthMap.map.fire("click", { latlng: depthMap.map.getCenter() });
});
showKey(values.main).catch(complain);
