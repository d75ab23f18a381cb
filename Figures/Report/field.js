
// The field at a glance, and the table.

const pageSize = 100;
const filters = find("#filters").elements;
const hasManyRoots = new Set(objects.map(object => object.root)).size > 1;
const nameOf = object => hasManyRoots ? `${object.root} ${object.id}` : object.id;
const tags = object => object.warnings.map(name => make("span", { className: "tag" }, name));

/** More warnings first, and then the less probable or the wider peak. */
const doubtOf = object => object.warnings.length + 0.5 * (1 - (object.p ?? 1)) + 0.4 * Math.min(1, (object.high - object.low) / (1 + object.z));

const columns = [
  { name: "Object", text: true, value: nameOf, cell: object => [make("a", { href: `#${object.key}` }, nameOf(object))] },
  { name: "Mag", value: object => object.mag, digits: 2 },
  { name: "Redshift", value: object => object.z, digits: 4 },
  { name: "± (68%)", value: object => object.low === null ? null : (object.high - object.low) / 2, digits: 4 },
  { name: "Probability", value: object => object.p, digits: 2 },
  { name: "χ² / DoF", value: object => object.chi2, digits: 2 },
  { name: "Best line", text: true, value: object => object.line || null },
  { name: "S/N", value: object => object.sn, digits: 1 },
  { name: "Warnings", text: true, value: doubtOf, cell: tags },
  { name: "Grade", text: true, value: object => object.verdict.grade ?? null, cell: object => [gradeNames[object.verdict.grade] ?? ""] },
  { name: "Corrected z", value: object => object.verdict.z ?? null, digits: 4 },
  { name: "Comment", text: true, value: object => object.verdict.comment ?? null },
];
const byDoubt = columns.find(column => column.value === doubtOf);
const table = { by: byDoubt, sign: -1, kept: [], shown: pageSize };

function passes(object) {
  const limit = name => Number.parseFloat(filters[name].value.replace(",", "."));
  const within = (value, low, high) => (Number.isNaN(low) || value !== null && value >= low) && (Number.isNaN(high) || value !== null && value <= high);
  const [warning, grade, words] = [filters.warning.value, filters.grade.value, filters.text.value.toLowerCase().split(/\s+/)];
  const text = `${nameOf(object)} ${object.line} ${object.warnings} ${object.verdict.comment ?? ""}`.toLowerCase();
  return within(redshiftOf(object), limit("zLow"), limit("zHigh")) && within(object.mag, limit("magLow"), limit("magHigh"))
    && (warning === "" || object.warnings.includes(warning) || warning === (object.warnings.length ? "any" : "none"))
    && (grade === "" || grade === `${object.verdict.grade ?? "none"}`)
    && words.every(word => text.includes(word));
}

/** Filters and sorts. An empty cell comes last either way. */
function select() {
  const words = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => a === null || b === null ? (a === null) - (b === null) : table.sign * (typeof a === "string" ? words.compare(a, b) : a - b);
  table.kept = objects.filter(passes).sort((a, b) => compare(table.by.value(a), table.by.value(b)));
}

function drawTable() {
  find("#objects thead tr").replaceChildren(...columns.map(column => make(
    "th",
    { className: column.text ? "text" : "", ariaSort: column !== table.by ? null : table.sign > 0 ? "ascending" : "descending" },
    make("button", { onclick: () => { Object.assign(table, { by: column, sign: table.by === column ? -table.sign : 1 }); showField(); } }, column.name))));
  const cell = (column, object) => column.cell?.(object) ?? [column.text ? column.value(object) ?? "" : fixed(column.value(object), column.digits)];
  find("#objects tbody").replaceChildren(...table.kept.slice(0, table.shown).map(object => make(
    "tr",
    { onclick: () => location.hash = object.key },
    ...columns.map(column => make("td", { className: column.text ? "text" : "" }, ...cell(column, object))))));
  find("#more").hidden = table.shown >= table.kept.length;
  find("[role=status]").textContent = `${count(table.kept.length)} of ${count(objects.length)}`;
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
  svg.onclick = event => location.hash = nearest(event)?.key ?? "";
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
    object => [object.mag, redshiftOf(object)], { below: "AB magnitude", beside: "Redshift" });

  // Arcminutes from the middle of the field, across RA = 0 too, and at one scale both ways.
  const placed = objects.filter(object => object.ra !== "");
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

filters.warning.append(...[...new Set(objects.flatMap(object => object.warnings))].sort().map(name => make("option", { value: name }, name)));
filters.grade.append(...gradeNames.map((name, grade) => make("option", { value: grade }, name)).reverse());
Object.assign(find("#filters"), { oninput: showField, onreset: () => setTimeout(showField), onsubmit: event => event.preventDefault() });
find("#more").onclick = () => { table.shown += 5 * pageSize; drawTable(); };
