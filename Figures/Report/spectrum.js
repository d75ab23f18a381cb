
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

function drawBands(layer, detail, x, y) {
  const at = wave => x(wave / 1e4);
  draw(layer, "path", { class: "frame", d: `M${x.from} ${y(0)}H${x.to}` });
  detail.bands.forEach((band, i) => {
    const bars = band.wave.map((wave, k) => `M${at(wave).toFixed(1)} ${y(band.flux[k] - band.error[k]).toFixed(1)}V${y(band.flux[k] + band.error[k]).toFixed(1)}`);
    draw(layer, "path", { d: bars.join(""), stroke: colourOf(i), opacity: 0.35 });
    draw(layer, "path", { d: band.wave.map((wave, k) => dot(at(wave), y(band.flux[k]), 2)).join(""), fill: colourOf(i) });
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
  for (const line of index.lines) {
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
  const [svg, foot, strip] = [find("#spectrum"), 380, detail.stacks.length > 6 ? 44 : 64];
  const bottom = foot + detail.stacks.length * (strip + 4);
  const x = scale(zoom ?? wholeRange(detail), 54, clear(svg, bottom + 38) - 8);
  const below = isLast => isLast ? "Observed wavelength (µm)" : undefined;
  const y = scale(heightRange(detail, zoom), foot, handleHeight);
  draw(svg, "rect", { class: "handle", x: x.from, width: x.to - x.from, height: handleHeight });
  drawBands(frame(svg, x, y, { below: below(!detail.stacks.length), beside: detail.bands.length ? `Flux density (${detail.unit})` : "No 1D file" }), detail, x, y);
  detail.stacks.forEach((stack, i) => {
    const top = foot + 4 + i * (strip + 4);
    const layer = frame(svg, x, scale([0, 1], top + strip, top), { below: below(i === detail.stacks.length - 1) });
    const left = x(stack.low / 1e4);
    draw(layer, "image", { href: imageOf(stack.picture), x: left, y: top, width: x(stack.high / 1e4) - left, height: strip, preserveAspectRatio: "none" });
    draw(layer, "text", { class: "over", x: Math.max(left, x.from) + 5, y: top + 13 }, `${stack.band} ${stack.name}`);
  });
  drawLineNames(svg, x, bottom, z);
  return x;
}

/** p(z) above Δχ², in which the rivals still show. Returns the redshift scale. */
function drawScan(detail, z) {
  const svg = find("#scan");
  const x = scale(extent(detail.grid, 0.01), 46, clear(svg, 250) - 8);
  const density = scale([0, extent(detail.pdf, 0.08)[1]], 96, 4);
  const area = `${curve(detail.grid, detail.pdf, x, density)}V${density(0)}H${x(detail.grid[0])}z`;
  draw(frame(svg, x, density, { beside: "p(z)", yTicks: ticks(density, 34) }), "path", { d: area, fill: "#0072b233", stroke: "#0072b2" });

  const stretch = excess => Math.asinh(excess / 2);
  const depth = scale(extent([0, stretch(12), ...detail.excess.map(stretch)]), 212, 102);
  const yTicks = [[0, "0"], [10, "10"], [100, "100"], [1e3, "10³"], [1e4, "10⁴"], [1e6, "10⁶"]].map(([value, text]) => [stretch(value), text]).filter(([value]) => value < depth.high);
  draw(frame(svg, x, depth, { below: "Redshift", beside: "Δχ²", yTicks }), "path", { class: "curve", d: curve(detail.grid, detail.excess.map(stretch), x, depth) });
  draw(svg, "path", { class: "marker", d: `M${x(z)} 4V212` });
  draw(svg, "path", { d: `M${x(z)} 10l-6 -10h12z`, fill: "#007a59" });
  return x;
}
