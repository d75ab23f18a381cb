
// What the reader has decided. Each object has its own entry in the browser's storage, so it outlives a new report or another tab.

const gradeNames = ["No redshift", "Doubtful", "Likely", "Secure"];
const objects = index.objects.map((object, i) => ({ ...object, key: index.keys[i], bundle: index.bundles[i], verdict: {} }));
const storageKey = object => `grizli ${JSON.stringify([object.root, object.id, object.ra, object.dec])}`;
const isGraded = object => object.verdict.grade !== undefined;
const redshiftOf = object => object.verdict.z ?? object.z;

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    Object.assign(find("#alarm"), { hidden: false, textContent: "This browser is not keeping your grades. Export them before you leave the page." });
  }
}

function recall() {
  withStorage(storage => objects.forEach(object => object.verdict = JSON.parse(storage.getItem(storageKey(object))) ?? {}));
  tally();
}

/** An undefined value takes that part of the verdict back. */
function decide(object, change) {
  const text = JSON.stringify({ ...object.verdict, ...change });
  object.verdict = JSON.parse(text);
  withStorage(storage => text === "{}" ? storage.removeItem(storageKey(object)) : storage.setItem(storageKey(object), text));
  tally();
}

function tally() {
  const [warned, graded] = [objects.filter(object => object.warnings.length).length, objects.filter(isGraded).length];
  find("#tally").textContent = `${count(objects.length)} ${objects.length === 1 ? "object" : "objects"} · ${count(warned)} with warnings · ${count(graded)} graded`;
  find("progress").value = graded / objects.length;
}

find("#export").onclick = () => download("grades.csv", [
  ["root", "id", "ra", "dec", "z_fit", "z_corrected", "grade", "comment"],
  ...objects.filter(object => Object.keys(object.verdict).length).map(({ root, id, ra, dec, z, verdict }) =>
    [root, id, ra, dec, fixed(z, 5), fixed(verdict.z, 5), fixed(verdict.grade, 0), verdict.comment ?? ""]),
].map(cells => csvLine(cells, ",")).join(""));
