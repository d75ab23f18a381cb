
// One object's charts. The spectrum and the stacks share a wavelength axis, in µm.

const bandColours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const colourOf = i => bandColours[i % bandColours.length];
const handleHeight = 34;

const wholeRange = detail => extent(detail.bands.length ? detail.bands.flatMap(band => band.wave) : detail.stacks.flatMap(stack => [stack.low, stack.high]), 0.02).map(wave => wave / 1e4);

/** Zoomed in, the height follows the bins on show that are not far noisier than the rest. */
function heightRange(detail, zoom) {
  const bins = !zoom ? [] : detail.bands.flatMap(band => band.wave.map((wave, i) => [wave / 1e4, band.flux[i], band.error[i]])).filter(([wave]) => wave >= zoom[0] && wave <= zoom[1]);
  const usual = bins.map(bin => bin[2]).sort((a, b) => a - b)[bins.length >> 1];
  return extent(bins.length ? bins.filter(bin => bin[2] <= 2 * usual).flatMap(([, flux, error]) => [flux - error, flux + error]) : detail.reach);
}

/** A triangle at the edge for each bin that lies beyond it. */
function drawBeyond(layer, band, at, y, colour) {
  const arrow = (wave, flux) => flux > y.high ? `M${at(wave)} ${y.to}l-3 6h6z` : flux < y.low ? `M${at(wave)} ${y.from}l-3 -6h6z` : "";
  draw(layer, "path", { d: band.wave.map((wave, k) => arrow(wave, band.flux[k])).join(""), fill: colour, opacity: 0.6 });
}

function drawStrip(layer, stack, x, top, height, label) {
  const left = x(stack.low / 1e4);
  draw(layer, "image", { href: imageOf(stack.picture), x: left, y: top, width: x(stack.high / 1e4) - left, height, preserveAspectRatio: "none" });
  draw(layer, "text", { class: "over", x: Math.max(left, x.from) + 5, y: top + 13 }, label);
}

function drawBands(layer, detail, x, y) {
  const at = wave => x(wave / 1e4);
  draw(layer, "path", { class: "frame", d: `M${x.from} ${y(0)}H${x.to}` });
  detail.bands.forEach((band, i) => {
    const bars = band.wave.map((wave, k) => `M${at(wave).toFixed(1)} ${y(band.flux[k] - band.error[k]).toFixed(1)}V${y(band.flux[k] + band.error[k]).toFixed(1)}`);
    draw(layer, "path", { d: bars.join(""), stroke: colourOf(i), opacity: 0.35 });
    draw(layer, "path", { d: band.wave.map((wave, k) => dot(at(wave), y(band.flux[k]), 2)).join(""), fill: colourOf(i) });
    drawBeyond(layer, band, at, y, colourOf(i));
  });
  for (const band of detail.bands) {
    draw(layer, "path", { class: "curve", d: curve(band.wave, band.contamination, at, y), "stroke-dasharray": "1 3", opacity: 0.6 });
    draw(layer, "path", { class: "curve", d: curve(band.wave, band.continuum, at, y), "stroke-dasharray": "5 3", opacity: 0.4 });
    draw(layer, "path", { class: "curve", d: curve(band.wave, band.model, at, y) });
  }
}

/** The lines come strongest first, and one that has no room in either row is left out. */
function drawLineNames(svg, x, bottom, z) {
  const taken = [];
  for (const line of z === null ? [] : index.lines) {
    const [place, half] = [x(line.rest * (1 + z) / 1e4), 3.3 * line.name.length + 3];
    const row = [0, 1].find(row => !taken.some(([other, room, its]) => its === row && Math.abs(other - place) < room + half));
    if (place > x.from && place < x.to && row !== undefined) {
      taken.push([place, half, row]);
      draw(svg, "path", { class: "marker", d: `M${place} ${handleHeight}V${bottom}` });
      draw(svg, "text", { class: "line", x: place, y: 29 - 15 * row, "text-anchor": "middle" }, line.name);
    }
  }
}

/** Returns the wavelength scale. */
function drawSpectrum(detail, z, zoom) {
  const [svg, foot, strip] = [find("#spectrum"), 330, detail.stacks.length > 6 ? 44 : 64];
  const bottom = foot + detail.stacks.length * (strip + 4);
  const x = scale(zoom ?? wholeRange(detail), 54, clear(svg, bottom + 38) - 8);
  const below = isLast => isLast ? "Observed wavelength (µm)" : undefined;
  const y = scale(heightRange(detail, zoom), foot, handleHeight);
  draw(svg, "rect", { class: "handle", x: x.from, width: x.to - x.from, height: handleHeight });
  drawBands(frame(svg, x, y, { below: below(!detail.stacks.length), beside: detail.bands.length ? `Flux density (${detail.unit})` : "No 1D file" }), detail, x, y);
  detail.stacks.forEach((stack, i) => {
    const top = foot + 4 + i * (strip + 4);
    const layer = frame(svg, x, scale([0, 1], top + strip, top), { below: below(i === detail.stacks.length - 1) });
    drawStrip(layer, stack, x, top, strip, `${stack.band} ${stack.name}`);
  });
  drawLineNames(svg, x, bottom, z);
  return x;
}

/** Each angle's and each exposure's own spectrum. Those of a band share one height, so that they can be compared. */
function drawParts(detail, x, z) {
  const [svg, strip, panel] = [find("#parts"), 46, 62];
  const bottom = detail.parts.reduce((sum, part) => sum + (part.strip ? strip : 0) + panel + 6, handleHeight) - 6;
  clear(svg, detail.parts.length ? bottom + 38 : 0);
  const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
  function reachOf(name) {
    const bins = detail.parts.filter(part => part.band === name).flatMap(part => part.flux.map((flux, k) => [flux, part.error[k]]));
    const usual = quantile(bins.map(([, error]) => error), 0.5);
    const quiet = bins.filter(([, error]) => error <= 1.5 * usual).map(([flux]) => flux);
    return extent([quantile(quiet, 0.02) - usual, quantile(quiet, 0.995) + usual]);
  }

  let top = handleHeight;
  detail.parts.forEach((part, i) => {
    const [label, at] = [`${part.band} ${part.name}`, wave => x(wave / 1e4)];
    if (part.strip) {
      drawStrip(frame(svg, x, scale([0, 1], top + strip, top), {}), part.strip, x, top, strip, label);
      top += strip;
    }

    const [y, colour] = [scale(reachOf(part.band), top + panel, top), colourOf(Math.max(0, detail.bands.findIndex(band => band.name === part.band)))];
    const layer = frame(svg, x, y, { below: i === detail.parts.length - 1 ? "Observed wavelength (µm)" : undefined, beside: " ", yTicks: ticks(y, 28) });
    const bars = part.wave.map((wave, k) => `M${at(wave).toFixed(1)} ${y(part.flux[k] - part.error[k]).toFixed(1)}V${y(part.flux[k] + part.error[k]).toFixed(1)}`);
    draw(layer, "path", { d: bars.join(""), stroke: colour, opacity: 0.3 });
    draw(layer, "path", { class: "part", d: curve(part.wave, part.flux, at, y), stroke: colour });
    drawBeyond(layer, part, at, y, colour);
    draw(layer, "text", { class: "line", x: x.from + 5, y: top + 13 }, part.strip ? "" : label);
    top += panel + 6;
  });
  drawLineNames(svg, x, bottom, detail.parts.length ? z : null);
}

/** p(z) above Δχ², in which the rivals still show. A revised fit's rivals lie beyond its scan, and are dots. Returns the redshift scale. */
function drawScan(detail, z) {
  const svg = find("#scan");
  if (!detail.grid.length) {
    clear(svg, 0);
    return null;
  }

  const beyond = detail.candidates.slice(1).filter(peak => peak.z < detail.grid[0] || peak.z > detail.grid.at(-1));
  const x = scale(extent([...detail.grid, ...beyond.map(peak => peak.z)], beyond.length ? 0.06 : 0.01), 46, clear(svg, 250) - 8);
  const density = scale([0, extent(detail.pdf, 0.08)[1]], 96, 4);
  const area = `${curve(detail.grid, detail.pdf, x, density)}V${density(0)}H${x(detail.grid[0])}z`;
  draw(frame(svg, x, density, { beside: "p(z)", yTicks: ticks(density, 34) }), "path", { d: area, fill: "#0072b233", stroke: "#0072b2" });

  const least = Math.min(0, ...beyond.map(peak => peak.excess));
  const stretch = excess => Math.asinh((excess - least) / 2);
  const depth = scale(extent([0, stretch(least + 12), ...[...detail.excess, ...beyond.map(peak => peak.excess)].map(stretch)]), 212, 102);
  const yTicks = [[0, "0"], [10, "10"], [100, "100"], [1e3, "10³"], [1e4, "10⁴"], [1e6, "10⁶"]].map(([value, text]) => [stretch(least + value), text]).filter(([value]) => value < depth.high);
  const layer = frame(svg, x, depth, { below: "Redshift", beside: "Δχ²", yTicks });
  draw(layer, "path", { class: "curve", d: curve(detail.grid, detail.excess.map(stretch), x, depth) });
  draw(layer, "path", { class: "point", d: beyond.map(peak => dot(x(peak.z), depth(stretch(peak.excess)), 3.5)).join("") });
  if (z >= x.low && z <= x.high) {
    draw(svg, "path", { class: "marker", d: `M${x(z)} 4V212` });
    draw(svg, "path", { d: `M${x(z)} 10l-6 -10h12z`, fill: "#007a59" });
  }
  return x;
}
