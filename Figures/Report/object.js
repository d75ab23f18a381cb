
// Inspecting and grading one object at a time. The address names it, so a reload comes back to it.

const viewed = { object: null, detail: null, zoom: null, waves: null, redshifts: null };
const received = new Map();
const mostReceived = 1000;

/** A file beside the page calls this for each of its objects, since a page on a disk may run a script but not read a file. */
function receive(key, detail) {
  received.delete(key);
  received.set(key, detail);
  if (received.size > mostReceived) {
    received.delete(received.keys().next().value);
  }
}

function detailOf(object) {
  if (index.folder === null) {
    return JSON.parse(find(`#detail-${object.key}`).textContent);
  }
  return received.get(object.key) ?? new Promise(resolve => {
    const end = () => { script.remove(); resolve(received.get(object.key) ?? null); };
    const script = make("script", { src: `${index.folder}/${object.bundle ?? object.key}.js`, onload: end, onerror: end });
    document.head.append(script);
  });
}

function redraw() {
  const { object, detail } = viewed;
  const z = redshiftOf(object);
  Object.assign(find("#z"), { value: fixed(z, 4), className: z === object.z ? "" : "changed" });
  find("#restore").disabled = z === object.z;
  find("#grades").replaceChildren(...gradeNames.map((name, grade) =>
    make("button", { ariaPressed: object.verdict.grade === grade, onclick: () => gradeAndGo(grade) }, make("kbd", {}, grade), name)).reverse());
  if (detail) {
    [viewed.waves, viewed.redshifts] = [drawSpectrum(detail, z, viewed.zoom), drawScan(detail, z)];
    find("#candidates").replaceChildren(...candidates().map(peak => make(
      "button", { ariaPressed: peak.z === z, title: peak.p ? `Probability ${fixed(peak.p, 3)}` : "", onclick: () => setRedshift(peak.z) }, `${fixed(peak.z, 4)} (Δχ² ${fixed(peak.excess, 0)})`)));
  }
}

/** The fit first. Python grizli's files have no candidates, so theirs are the deepest other minima. */
function candidates() {
  const { grid, excess, candidates: listed } = viewed.detail;
  const peaks = [{ ...listed[0], z: viewed.object.z, excess: 0 }, ...listed.slice(1)];
  const minima = listed.length ? [] : grid.map((z, i) => ({ z, excess: excess[i] })).filter((_, i) => excess[i] < excess[i - 1] && excess[i] <= excess[i + 1]);
  for (const dip of minima.sort((a, b) => a.excess - b.excess)) {
    peaks.push(...peaks.length < 3 && peaks.every(peak => Math.abs(peak.z - dip.z) > 0.03 * (1 + dip.z)) ? [dip] : []);
  }
  return peaks;
}

function setRedshift(z) {
  if (Number.isFinite(z)) {
    decide(viewed.object, { z: z === viewed.object.z ? undefined : Math.max(0, z) });
  }
  redraw();
}

function nextCandidate() {
  const peaks = viewed.detail ? candidates() : [viewed.object];
  setRedshift(peaks[(peaks.findIndex(peak => peak.z === redshiftOf(viewed.object)) + 1) % peaks.length].z);
}

/** The address changes at once, so that no key that follows is lost. */
function go(object) {
  history[viewed.object && object ? "replaceState" : "pushState"](null, "", `#${object?.key ?? ""}`);
  route();
}

function step(by) {
  const neighbour = table.kept[table.kept.indexOf(viewed.object) + by];
  if (neighbour) {
    go(neighbour);
  }
}

/** On to the next object of the table that has no grade, or back to the field when none is left. */
function gradeAndGo(grade) {
  decide(viewed.object, { grade });
  const place = table.kept.indexOf(viewed.object);
  go([...table.kept.slice(place + 1), ...table.kept].find(object => !isGraded(object)));
}

function describe(object, detail) {
  const none = text => [make("dd", {}, text)];
  find("#key").replaceChildren(...detail.bands.map((band, i) => make("span", { style: `color: ${colourOf(i)}` }, `● ${band.name}`)),
    ...["— model", "- - continuum", "··· contamination"].map(text => make("span", {}, text)));
  find("#warnings").replaceChildren(...detail.warnings.length
    ? detail.warnings.flatMap(warning => [make("dt", { className: "tag" }, warning.name), make("dd", {}, warning.detail)])
    : none(detail.candidates.length ? "None." : "This file records none."));
  find("#lines tbody").replaceChildren(...detail.lines.map(line => make("tr", {},
    ...[line.name, `${fixed(line.flux, 1)} ± ${fixed(line.error, 1)}`, fixed(line.flux / line.error, 1), fixed(line.width, 0)].map(text => make("td", {}, text)))));
  find("#across").textContent = detail.maps.length ? `${fixed(detail.maps[0].across, 1)}″ across, at z = ${fixed(object.z, 4)}`
    : detail.packed ? `Not packed: --ids ${object.id} makes them` : "This fit has none";
  find("#maps").replaceChildren(...detail.maps.map(map => make("figure", {}, make("img", { src: imageOf(map.picture), alt: map.name }), map.name)));
}

async function showObject(object) {
  const place = table.kept.indexOf(object);
  Object.assign(viewed, { object, detail: null, zoom: null });
  find("#name").textContent = `${object.root} ${object.id}${object.mag === null ? "" : ` · ${fixed(object.mag, 1)} mag`}`;
  find("#place").textContent = place < 0 ? "" : `${count(place + 1)} of ${count(table.kept.length)}`;
  find("#interval").textContent = object.low === null ? "" : `68%: ${fixed(object.low, 4)} to ${fixed(object.high, 4)} · χ²/DoF ${fixed(object.chi2, 2)}`;
  [find("#previous").disabled, find("#next").disabled] = [place <= 0, place === table.kept.length - 1];
  find("#comment").value = object.verdict.comment ?? "";
  redraw();
  const detail = await detailOf(object);
  if (viewed.object === object) {
    find(".panes").hidden = !detail;
    if (detail) {
      describe(object, viewed.detail = detail);
      redraw();
    } else {
      Object.assign(find("#alarm"), { hidden: false, textContent: `The folder ${decodeURIComponent(index.folder)} must lie beside this page, and lacks this object.` });
    }
  }
}

function route() {
  const object = objects.find(object => `#${object.key}` === location.hash) ?? null;
  [find("#field").hidden, find("#object").hidden, find("#tip").hidden] = [object !== null, object === null, true];
  if (object) {
    showObject(object);
  } else {
    viewed.object = null;
    showField();
  }
}

function zoomTo(low, high) {
  const [first, last] = wholeRange(viewed.detail);
  const span = Math.max(high - low, (last - first) / 200);
  const start = Math.max(first, Math.min(low, last - span));
  viewed.zoom = span < last - first ? [start, start + span] : null;
  redraw();
}

onDrag(find("#scan"), pixel => {
  const move = to => setRedshift(viewed.redshifts.back(to));
  move(pixel);
  return move;
});
onDrag(find("#spectrum"), (from, height) => {
  const [x, z] = [viewed.waves, redshiftOf(viewed.object)];
  return height <= handleHeight
    ? to => setRedshift((1 + z) * x.back(to) / x.back(from) - 1)
    : to => zoomTo(x.low + x.back(from) - x.back(to), x.high + x.back(from) - x.back(to));
});
find("#spectrum").ondblclick = () => zoomTo(...wholeRange(viewed.detail));
find("#spectrum").addEventListener("wheel", event => {
  event.preventDefault();
  const [x, factor] = [viewed.waves, Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / (event.deltaMode ? 12 : 400))))];
  const about = x.back(pointIn(event.currentTarget, event)[0]);
  zoomTo(about + factor * (x.low - about), about + factor * (x.high - about));
}, { passive: false });

const nudge = sign => setRedshift(redshiftOf(viewed.object) + sign * 5e-4 * (1 + redshiftOf(viewed.object)));
const keys = {
  ...Object.fromEntries(gradeNames.map((_, grade) => [grade, () => gradeAndGo(grade)])),
  arrowright: () => step(1),
  arrowleft: () => step(-1),
  c: nextCandidate,
  r: () => setRedshift(viewed.object.z),
  x: () => { decide(viewed.object, { grade: undefined }); redraw(); },
  "[": () => nudge(-1),
  "]": () => nudge(1),
  escape: () => go(null),
};
addEventListener("keydown", event => {
  const action = keys[event.key.toLowerCase()];
  if (event.target.matches("input, select")) {
    if (viewed.object && ["Enter", "Escape"].includes(event.key)) {
      event.target.blur();
    }
  } else if (viewed.object && action && !event.ctrlKey && !event.metaKey && !event.altKey && !(event.repeat && event.key in gradeNames)) {
    event.preventDefault();
    action();
  }
});

for (const [id, key] of [["#back", "escape"], ["#previous", "arrowleft"], ["#next", "arrowright"], ["#restore", "r"]]) {
  find(id).onclick = keys[key];
}
find("#z").onchange = event => setRedshift(Number.parseFloat(event.target.value.replace(",", ".")));
find("#comment").oninput = event => decide(viewed.object, { comment: event.target.value || undefined });
find("#start").onclick = () => {
  Object.assign(table, { by: byDoubt, sign: -1 });
  select();
  go(table.kept.find(object => !isGraded(object)) ?? table.kept[0]);
};

const refresh = () => viewed.object ? redraw() : showField();
addEventListener("hashchange", route);
addEventListener("resize", refresh);
addEventListener("storage", () => { recall(); refresh(); });
find("h1 a").textContent = index.title;
recall();
select();
route();
