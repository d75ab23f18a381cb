
// The view of one object: loading its spectra, and moving about in them. `trial` is a redshift that is shown, and not stored.

const viewed = { object: null, detail: null, trial: null, zoom: null, waves: null, redshifts: null };
const shownRedshift = () => viewed.trial ?? redshiftOf(viewed.object);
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
  const z = shownRedshift();
  drawVerdict(object, z);
  if (detail) {
    [viewed.waves, viewed.redshifts] = [drawSpectrum(detail, z, viewed.zoom), drawScan(detail, z)];
    drawParts(detail, viewed.waves, z);
    const label = peak => `${fixed(peak.z, 4)} (${peak.z === object.z && object.revised !== null ? "by hand" : `Δχ² ${fixed(peak.excess, 0)}`})`;
    find("#candidates").replaceChildren(...candidates().map(peak => make(
      "button", { ariaPressed: peak.z === z, title: peak.p ? `Probability ${fixed(peak.p, 3)}` : "", onclick: () => tryRedshift(peak.z) }, label(peak))));
  }
}

/** The fit first. Python grizli's files have no candidates, so theirs are the deepest other minima. */
function candidates() {
  const { grid, excess, candidates: listed } = viewed.detail;
  const peaks = [{ ...listed[0], z: viewed.object.z, excess: 0, p: viewed.object.p }, ...listed.slice(1)].filter(() => grid.length);
  const minima = listed.length ? [] : grid.map((z, i) => ({ z, excess: excess[i] })).filter((_, i) => excess[i] < excess[i - 1] && excess[i] <= excess[i + 1]);
  for (const dip of minima.sort((a, b) => a.excess - b.excess)) {
    peaks.push(...peaks.length < 3 && peaks.every(peak => Math.abs(peak.z - dip.z) > 0.03 * (1 + dip.z)) ? [dip] : []);
  }
  return peaks;
}

function nextCandidate() {
  const peaks = viewed.detail ? candidates() : [viewed.object];
  tryRedshift(peaks[(peaks.findIndex(peak => peak.z === shownRedshift()) + 1) % peaks.length]?.z);
}

function step(by) {
  const neighbour = table.kept[table.kept.indexOf(viewed.object) + by];
  if (neighbour) {
    go(neighbour);
  }
}

async function showObject(object) {
  const place = table.kept.indexOf(object);
  Object.assign(viewed, { object, detail: null, trial: null, zoom: null });
  find("#name").textContent = `${object.root} ${object.id}${object.mag === null ? "" : ` · ${fixed(object.mag, 1)} mag${object.listed ? "" : " (spectrum)"}`}`;
  find("#place").textContent = place < 0 ? "" : `${count(place + 1)} of ${count(table.kept.length)}`;
  [find("#previous").disabled, find("#next").disabled] = [place <= 0, place === table.kept.length - 1];
  describePosition(object);
  redraw();
  const detail = await detailOf(object);
  if (viewed.object === object) {
    find(".panes").hidden = !detail;
    if (detail) {
      describe(object, viewed.detail = detail);
      redraw();
    } else {
      raise(`The folder ${decodeURIComponent(index.folder)} must lie beside this page, and lacks this object.`);
    }
  }
}

function zoomTo(low, high) {
  const [first, last] = wholeRange(viewed.detail);
  const span = Math.max(high - low, (last - first) / 200);
  const start = Math.max(first, Math.min(low, last - span));
  viewed.zoom = span < last - first ? [start, start + span] : null;
  redraw();
}

onDrag(find("#scan"), (pixel, height) => {
  const x = viewed.redshifts;
  return pixel >= x.from && pixel <= x.to && height <= 212 ? to => tryRedshift(x.back(Math.max(x.from, Math.min(x.to, to)))) : null;
});
for (const svg of [find("#spectrum"), find("#parts")]) {
  onDrag(svg, (from, height) => {
    const [x, z] = [viewed.waves, shownRedshift()];
    return height <= handleHeight
      ? to => tryRedshift((1 + z) * x.back(to) / x.back(from) - 1)
      : to => zoomTo(x.low + x.back(from) - x.back(to), x.high + x.back(from) - x.back(to));
  });
  svg.ondblclick = () => zoomTo(...wholeRange(viewed.detail));
}
find("#spectrum").addEventListener("wheel", event => {
  event.preventDefault();
  const [x, factor] = [viewed.waves, Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / (event.deltaMode ? 12 : 400))))];
  const about = x.back(pointIn(event.currentTarget, event)[0]);
  zoomTo(about + factor * (x.low - about), about + factor * (x.high - about));
}, { passive: false });
find("#contrast").oninput = () => {
  if (viewed.detail) {
    drawImages(viewed.object, viewed.detail);
    redraw();
  }
};
