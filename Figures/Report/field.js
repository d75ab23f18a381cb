
// The field at a glance, and the table.

function drawTable() {
  find("#objects thead tr").replaceChildren(...columns.map(column => make(
    "th",
    { className: column.text ? "text" : "", ariaSort: column !== table.by ? null : table.sign > 0 ? "ascending" : "descending" },
    make("button", { onclick: () => { Object.assign(table, { by: column, sign: table.by === column ? -table.sign : 1 }); resample(); } }, column.name))));
  const cell = (column, object) => column.cell?.(object) ?? [column.text ? column.value(object) ?? "" : fixed(column.value(object), column.digits)];
  find("#objects tbody").replaceChildren(...table.kept.slice(0, table.shown).map(object => make(
    "tr",
    { onclick: event => event.target.closest("a") || `${getSelection()}` ? undefined : go(object) },
    ...columns.map(column => make("td", { className: `${column.text ? "text" : ""} ${column.key}` }, ...cell(column, object))))));
  find("#more").hidden = table.shown >= table.kept.length;
  find("[role=status]").textContent = `${count(table.kept.length)} of ${count(objects.length)}${table.note}`;
}

/** A dot for each object that has a place. One near the pointer is named, and opens on a click. */
function scatter(svg, x, y, placeOf, labels) {
  const [layer, kept] = [frame(svg, x, y, labels), new Set(table.kept)];
  const points = objects.map(object => [object, ...placeOf(object)]).filter(([, a, b]) => Number.isFinite(a) && Number.isFinite(b)).map(([object, a, b]) => [object, x(a), y(b)]);
  const kindOf = object => !kept.has(object) ? "hidden" : object.warnings.length ? "warned" : "clean";
  const radius = points.length > 1500 ? 1.6 : points.length > 200 ? 2.6 : 3.8;
  for (const kind of ["hidden", "warned", "clean"]) {
    draw(layer, "path", { class: kind, d: points.filter(([object]) => kindOf(object) === kind).map(([, a, b]) => dot(a, b, radius)).join("") });
  }

  function nearest(event) {
    const [a, b] = pointIn(svg, event);
    const distance = point => Math.hypot(point[1] - a, point[2] - b);
    return points.filter(point => distance(point) < 10).sort((p, q) => distance(p) - distance(q))[0]?.[0];
  }

  const tip = find("#tip");
  svg.onclick = event => nearest(event) && go(nearest(event));
  svg.onpointerleave = () => tip.hidden = true;
  svg.onpointermove = event => {
    const object = nearest(event);
    Object.assign(tip, { hidden: !object, textContent: object ? `${nameOf(object)}: z = ${fixed(redshiftOf(object), 4)}` : "" });
    Object.assign(tip.style, { left: `${Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 4)}px`, top: `${event.clientY - 28}px` });
    svg.style.cursor = object ? "pointer" : "";
  };
}

function drawGlance() {
  const [hubble, sky, height] = [find("#hubble"), find("#sky"), 300];
  const [top, bottom] = [6, height - 38];
  scatter(hubble, scale(extent(objects.map(object => object.mag)), 50, clear(hubble, height) - 8), scale(extent([0, ...objects.map(redshiftOf)]), bottom, top),
    object => [object.mag, redshiftOf(object)], { below: `AB magnitude${objects.some(object => object.listed) ? "" : ", from the spectra"}`, beside: "Redshift" });

  // Arcminutes from the middle of the field, across RA = 0 too, and at one scale both ways.
  const placed = objects.filter(hasPlace);
  const middle = values => extent(values, 0).reduce((a, b) => a + b) / 2;
  const east = (object, ra) => (object.ra - ra + 540) % 360 - 180;
  const first = Number(placed[0]?.ra ?? 0);
  const [ra, dec] = [(first + middle(placed.map(object => east(object, first))) + 360) % 360, middle(placed.map(object => Number(object.dec)))];
  const offset = object => object.ra === "" ? [] : [60 * east(object, ra) * Math.cos(object.dec * Math.PI / 180), 60 * (object.dec - dec)];
  const right = clear(sky, height) - 8;
  const aspect = (right - 50) / (bottom - top);
  const half = 1.08 * placed.map(offset).reduce((most, [a, b]) => Math.max(most, Math.abs(a) / aspect, Math.abs(b)), 0.05);
  scatter(sky, scale([-half * aspect, half * aspect], right, 50), scale([-half, half], bottom, top), offset,
    placed.length ? { below: `Arcmin east of ${ra.toFixed(4)}°`, beside: `Arcmin north of ${dec.toFixed(4)}°` } : { below: "These objects have no positions" });
}

function showField() {
  select();
  drawTable();
  drawGlance();
}

find("#unlisted").hidden = objects.every(object => object.listed || object.mag === null);
find("#more").onclick = () => { table.shown += 500; drawTable(); };
