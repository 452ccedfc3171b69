"use strict";
// What all pages share. Users' text only ever goes into text nodes or onto a canvas.

const [SEA, BAD, SOFT, LINE, INK] = ["#0b6785", "#c0392b", "#566872", "#e4ebee", "#16262e"];
const byId = (id) => document.getElementById(id);
const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
const distance = (metres) => (metres >= 1000 ? `${+(metres / 1000).toPrecision(3)} km` : `${+metres.toPrecision(3)} m`);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function swatch(colour, ...words) {
  const patch = element("i", "");
  patch.style.background = colour;
  return element("span", "swatch", patch, ...words);
}

// The value that a script leaves on its own element. Unlike fetch, this works in a page opened from disk.
function load(url) {
  return new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: url });
    script.onload = script.onerror = () => {
      script.remove();
      if (script.value) resolve(script.value);
      else reject(new Error("Part of the map could not be read. Reload the page, or run shallowrs verify."));
    };
    document.head.append(script);
  });
}

function ticks([low, high], count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(10));
}

function padded([low, high], least) {
  const margin = Math.max((high - low) * 0.1, least);
  return [low - margin, high + margin];
}

// Axes and a grid on a canvas that is in the page. `ys` runs from the bottom up; `xTicks` gives values with labels.
function frame(canvas, xs, ys, xTicks, yLabel) {
  const [width, height, left, bottom] = [canvas.clientWidth, canvas.clientHeight, 52, 22];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (value) => left + ((value - xs[0]) / (xs[1] - xs[0])) * (width - left);
  const y = (value) => (height - bottom) * (1 - (value - ys[0]) / (ys[1] - ys[0]));
  Object.assign(pen, { font: "12px system-ui, sans-serif", strokeStyle: LINE, fillStyle: SOFT, textAlign: "right" });
  pen.strokeRect(left, 0.5, width - left - 0.5, height - bottom);
  for (const value of ticks(extent(ys), 5)) {
    pen.strokeRect(left, y(value), width, 0);
    pen.fillText(yLabel(value), left - 6, Math.max(y(value) + 4, 10));
  }
  pen.textAlign = "center";
  for (const [value, label] of xTicks(xs, Math.max(Math.floor(width / 110), 2))) {
    pen.strokeRect(x(value), 0, 0, height - bottom);
    if (x(value) < width - pen.measureText(label).width / 2) pen.fillText(label, x(value), height - 5);
  }
  return { pen, x, y, width, left };
}

function trace(pen, points) {
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
}

// The wheel scrolls the page until the map has been clicked.
function zoomOnceTouched(map) {
  map.scrollWheelZoom.disable();
  map.on("focus mousedown", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
}
