
// The panels beside an object's spectrum, which do not follow the redshift that is tried.

const remark = text => [make("dd", {}, text)];

function describePosition(object) {
  const copy = text => make("button", { className: "copy", title: "Copy", onclick: event => copyText(event.target) }, text);
  find("#position").replaceChildren(...hasPlace(object)
    ? [copy(`${Number(object.ra).toFixed(6)} ${Number(object.dec).toFixed(6)}`), copy(sexagesimal(object))]
    : ["No position"]);
}

/** The text is selected too, for a browser that keeps its clipboard from a page. */
async function copyText(button) {
  getSelection().selectAllChildren(button);
  try {
    await navigator.clipboard.writeText(button.textContent);
    button.title = "Copied";
  } catch {
    button.title = "Press Ctrl+C to copy";
  }
}

function describeNeighbours(object) {
  const near = objects.filter(other => other !== object).map(other => [other, separation(object, other)])
    .filter(([, distance]) => distance < 10).sort((a, b) => a[1] - b[1]).slice(0, 6);
  find("#neighbours").replaceChildren(...near.length
    ? near.map(([other, distance]) => make("div", {}, linkTo(other), ` ${angleText(distance)}`,
      other.mag === null ? "" : `, ${fixed(other.mag, 1)} mag`, redshiftOf(other) === null ? "" : `, z ${fixed(redshiftOf(other), 2)}`))
    : [hasPlace(object) ? "No other object of this page lies within 10″." : ""]);
}

/** The segments are outlined, the object's own in white. */
function drawDirect(object, direct) {
  const [svg, side] = [find("#direct"), 200];
  svg.style.display = direct ? "" : "none";
  find("#band").textContent = direct ? `${direct.name}, ${fixed(direct.across, 1)}″ across` : "This fit has no image";
  clear(svg, side);
  if (!direct) {
    return;
  }

  const half = direct.across / 2;
  const [x, y] = [scale([-half, half], 0, side), scale([-half, half], side, 0)];
  draw(svg, "image", { href: imageOf(direct.picture), width: side, height: side });
  for (const { id, edges } of direct.segments) {
    const [xs, ys] = [x, y].map((axis, part) => edges.filter((_, i) => i % 2 === part).map(axis));
    const mean = values => Math.max(14, Math.min(side - 14, values.reduce((a, b) => a + b) / values.length));
    draw(svg, "path", { d: xs.map((_, i) => `${i % 2 ? "L" : "M"}${xs[i]} ${ys[i]}`).join(""), stroke: id === object.id ? "white" : "#ff9d5c" });
    draw(svg, "text", { class: "over", x: mean(xs), y: mean(ys) + 4, "text-anchor": "middle" }, id === object.id ? "" : id);
  }
  const [right, down] = [Math.cos(direct.north), -Math.sin(direct.north)];
  draw(svg, "path", { d: `M24 ${side - 24}l${11 * right} ${11 * down}`, stroke: "#ff9d5c", "stroke-width": 2 });
  draw(svg, "text", { class: "over", x: 24 + 18 * right, y: side - 20 + 18 * down, "text-anchor": "middle" }, "N");
}

function drawPhotometry({ photometry, template, packed }) {
  find("#colours").hidden = !photometry.length;
  if (!photometry.length) {
    return;
  }

  const [svg, log] = [find("#photometry"), wave => Math.log10(wave / 1e4)];
  const x = scale(extent(photometry.map(point => log(point.wave)), 0.12), 46, clear(svg, 170) - 8);
  const y = scale(extent([0, ...photometry.map(point => point.flux > point.error ? point.flux + point.error : 0), ...template.map(point => point[1])]), 132, 4);
  const xTicks = [0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 8, 12, 24].map(wave => [Math.log10(wave), `${wave}`]).filter(([at]) => at > x.low && at < x.high);
  const layer = frame(svg, x, y, { below: "Observed wavelength (µm)", beside: "µJy", xTicks });
  const [waves, model] = [template.map(([wave]) => log(wave)), template.map(([, flux]) => flux)];
  draw(layer, "path", { class: "curve", opacity: 0.5, d: packed ? waves.map((wave, i) => dot(x(wave), y(model[i]), 5.5)).join("") : curve(waves, model, x, y) });
  for (const { name, wave, flux, error } of photometry) {
    const d = `${dot(x(log(wave)), y(flux), 3)}M${x(log(wave))} ${y(flux - error)}V${y(flux + error)}`;
    draw(draw(layer, "path", { class: "point", d }), "title", {}, `${name}: ${flux?.toPrecision(3)} ± ${error?.toPrecision(2)} µJy`);
  }
}

function describeFit(object) {
  const parts = [
    object.low === null ? "" : `68%: ${fixed(object.low, 4)} to ${fixed(object.high, 4)}`,
    object.chi2 === null ? "No fit" : `χ²/DoF ${fixed(object.chi2, 2)}`,
  ];
  const beliefs = [
    object.odds === null ? "" : `Odds ${fixed(object.odds, 2)}`,
    ...object.classes?.map((share, i) => `${classNames[i]} ${fixed(share, 2)}`) ?? [],
  ];
  find("#interval").textContent = parts.filter(Boolean).join(" · ");
  find("#beliefs").textContent = beliefs.filter(Boolean).join(" · ");
}

function drawImages(object, detail) {
  find("#maps").replaceChildren(...detail.maps.map(map => make("figure", {}, make("img", { src: imageOf(map.picture), alt: map.name }), map.name)));
  drawDirect(object, detail.direct);
}

function describe(object, detail) {
  find("#key").replaceChildren(...detail.bands.map((band, i) => make("span", { style: `color: ${colourOf(i)}` }, `● ${band.name}`)),
    ...["— model", "- - continuum", "··· contamination"].map(text => make("span", {}, text)));
  find("#warnings").replaceChildren(...detail.warnings.length
    ? detail.warnings.flatMap(warning => [make("dt", { className: "tag" }, warning.name), make("dd", {}, warning.detail)])
    : remark(detail.candidates.length ? "None." : "This file records none."));
  find("#lines tbody").replaceChildren(...detail.lines.map(line => make("tr", {},
    ...[line.name, `${fixed(line.flux, 1)} ± ${fixed(line.error, 1)}`, fixed(line.flux / line.error, 1), fixed(line.width, 0)].map(text => make("td", {}, text)))));
  find("#across").textContent = detail.maps.length ? `${fixed(detail.maps[0].across, 1)}″ across, at z = ${fixed(object.z, 4)}`
    : detail.packed ? `Not packed: --ids ${object.id} makes them` : "This fit has none";
  find("#parts-note").textContent = detail.partsNote;
  describeFit(object);
  describeNeighbours(object);
  drawPhotometry(detail);
  drawImages(object, detail);
}
