"use strict";
// A site's page: maps that move together, share one scale of depth, and all answer a click on any of them.

const cards = [...document.querySelectorAll(".view:has(script)")].map((card) => (
  { card, values: new Values(JSON.parse(card.querySelector("script").textContent)) }));
const depths = cards.filter(({ values }) => values.main === "depth");
const scale = (depths.find(({ card }) => card.closest("#composite")) ?? depths.at(-1))?.values.legend("depth");
let [view, asked, isFollowing] = [null, null, false];

const shorterSide = (map) => Math.min(map.getSize().x, map.getSize().y);

function follow({ values, depthMap }) {
  isFollowing = true;
  depthMap.map.setView(toMap(...values.pixelAt(view.centre)), Math.log2((values.pixel[0] * shorterSide(depthMap.map)) / view.metres), { animate: false });
  isFollowing = false;
}

function lead(leader) {
  const { values, depthMap: { map } } = leader;
  view = { centre: values.degreesAt(...fromMap(map.getCenter())), metres: (values.pixel[0] * shorterSide(map)) / 2 ** map.getZoom() };
  cards.filter((other) => other.depthMap && other !== leader).forEach(follow);
}

async function answer({ card, values, depthMap }) {
  const [question, [x, y]] = [asked, values.pixelAt(asked)];
  depthMap.mark(x, y);
  const lines = values.holds(x, y) ? await values.reading(x, y) : ["Outside this image"];
  // Each image numbers its bottom types in its own way.
  if (question === asked) card.querySelector(".answer").replaceChildren(readingElement(lines.filter((line) => !line.startsWith("Bottom")).slice(0, 3)));
}

function ask(degrees) {
  asked = degrees;
  cards.filter((each) => each.depthMap).forEach((each) => answer(each).catch((error) => each.depthMap.complain(error)));
}

function openCard(own) {
  const { card, values } = own;
  const depthMap = new DepthMap(card.querySelector(".map"), values, values.main === "depth" ? scale : undefined);
  Object.assign(own, { depthMap }).depthMap.map.setMinZoom(-20);
  if (view) follow(own);
  else lead(own);
  depthMap.map.on("moveend", () => isFollowing || lead(own));
  depthMap.map.on("click", ({ latlng }) => ask(values.degreesAt(...fromMap(latlng))));
  const key = card.querySelector(".key") ?? card.closest("section").querySelector(".key");
  depthMap.key(values.main).then((parts) => key.replaceChildren(...parts), (error) => depthMap.complain(error));
  if (asked) ask(asked);
}

// A map is read only once it comes into sight.
const watcher = new IntersectionObserver((entries) => entries.filter((entry) => entry.isIntersecting).forEach(({ target }) => {
  watcher.unobserve(target);
  openCard(cards.find(({ card }) => card === target));
}), { rootMargin: "300px" });
cards.forEach(({ card }) => watcher.observe(card));
