
// Axes and marks in SVG.

const index = JSON.parse(find("#index").textContent);
const fixed = (value, digits) => value === null || value === undefined ? "" : value.toFixed(digits);

function draw(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  element.textContent = text;
  return element;
}

/** Empties a chart, and returns its width. */
function clear(svg, height) {
  svg.replaceChildren();
  svg.style.height = `${height}px`;
  return Math.max(svg.clientWidth, 200);
}

/** From values to pixels, with `back` for the reverse. */
function scale([low, high], from, to) {
  const span = high - low || 1;
  const place = value => from + (to - from) * (value - low) / span;
  return Object.assign(place, { low, high: low + span, from, to, back: pixel => low + span * (pixel - from) / (to - from) });
}

function extent(values, pad = 0.05) {
  const known = values.filter(Number.isFinite);
  const [low, high] = known.length ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [0, 1];
  const margin = high > low ? pad * (high - low) : 0.5;
  return [low - margin, high + margin];
}

/** Round values on a scale, some pixels apart, each with its text. */
function ticks(axis, spacing) {
  const rough = (axis.high - axis.low) * spacing / Math.abs(axis.to - axis.from);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find(size => size * decade > 0.75 * rough) ?? 10);
  const first = Math.ceil(axis.low / step);
  const digits = Math.max(0, Math.min(12, -Math.floor(Math.log10(step) + 1e-9)));
  return Array.from({ length: Math.floor(axis.high / step) - first + 1 }, (_, i) => [(first + i) * step, ((first + i) * step).toFixed(digits)]);
}

/** A frame with its grid, and a label and numbers on each side that has a name. Returns a layer that is clipped to it. */
function frame(svg, x, y, { below, beside, xTicks = ticks(x, 80), yTicks = ticks(y, 45) }) {
  const [left, width, top, height] = [Math.min(x.from, x.to), Math.abs(x.to - x.from), y.to, y.from - y.to];
  for (const [value, text] of xTicks) {
    draw(svg, "path", { class: "grid", d: `M${x(value)} ${top}v${height}` });
    draw(svg, "text", { x: x(value), y: y.from + 15, "text-anchor": "middle" }, below ? text : "");
  }
  for (const [value, text] of beside ? yTicks : []) {
    draw(svg, "path", { class: "grid", d: `M${left} ${y(value)}h${width}` });
    draw(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, text);
  }
  draw(svg, "text", { x: left + width / 2, y: y.from + 32, "text-anchor": "middle" }, below ?? "");
  draw(svg, "text", { transform: `translate(11 ${top + height / 2}) rotate(-90)`, "text-anchor": "middle" }, beside ?? "");
  const id = `${svg.id}-${svg.childElementCount}`;
  draw(draw(svg, "clipPath", { id }), "rect", { x: left, y: top, width, height });
  const layer = draw(svg, "g", { "clip-path": `url(#${id})` });
  draw(svg, "rect", { class: "frame", x: left, y: top, width, height });
  return layer;
}

const curve = (xs, ys, x, y) => ys.map((value, i) => value === null ? "" : `${i && ys[i - 1] !== null ? "L" : "M"}${x(xs[i]).toFixed(1)} ${y(value).toFixed(1)}`).join("");
const dot = (x, y, radius) => `M${(x - radius).toFixed(1)} ${y.toFixed(1)}a${radius} ${radius} 0 1 0 0-.01z`;

/** The value of a picture's byte, in units of the top of its scale. ObjectRecord.cs has the same numbers. */
function valueOfByte(byte) {
  const [soft, faintest, brightest] = [0.15, -4, 64];
  return soft * Math.sinh(scale([0, 254], Math.asinh(faintest / soft), Math.asinh(brightest / soft))(byte));
}

/** The address of an image at the contrast that is set, from a byte for each pixel. Its first row is at the bottom, and 255 has no data. */
function imageOf(picture) {
  const gain = 2 ** find("#contrast").value;
  if (picture.gain !== gain) {
    const [bytes, colours] = [atob(picture.bytes), atob(index.colours)];
    const shade = scale([picture.floor, 1], 0, 254);
    const levels = Array.from({ length: 256 }, (_, byte) => byte === 255 ? byte : Math.max(0, Math.min(254, Math.round(shade(gain * valueOfByte(byte))))));
    const pixels = new ImageData(picture.columns, picture.rows);
    for (let i = 0; i < bytes.length; i++) {
      const level = levels[bytes.charCodeAt(i)];
      const place = (picture.rows - 1 - Math.floor(i / picture.columns)) * picture.columns + i % picture.columns;
      pixels.data.set([...[0, 1, 2].map(part => level === 255 ? 228 : colours.charCodeAt(3 * level + part)), 255], 4 * place);
    }
    const canvas = make("canvas", { width: picture.columns, height: picture.rows });
    canvas.getContext("2d").putImageData(pixels, 0, 0);
    Object.assign(picture, { gain, address: canvas.toDataURL() });
  }
  return picture.address;
}

function pointIn(svg, event) {
  const box = svg.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** `begin` gets the point of a press, and returns what to do with each point of the drag, or null. A click is no drag. */
function onDrag(svg, begin) {
  svg.onpointerdown = press => {
    const move = press.button === 0 && !press.ctrlKey ? begin(...pointIn(svg, press)) : null;
    let hasMoved = false;
    if (move) {
      svg.setPointerCapture(press.pointerId);
      svg.onpointermove = event => (hasMoved ||= Math.abs(event.clientX - press.clientX) > 3) && move(...pointIn(svg, event));
      svg.onlostpointercapture = () => svg.onpointermove = null;
    }
  };
}
