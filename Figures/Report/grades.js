
// Who has decided what. Each verdict of the reader, and each loaded file, has its own entry in the browser's storage.
// So they outlive a new report, and two tabs never write over each other's objects.

const gradeNames = ["No redshift", "Doubtful", "Likely", "Secure"];
const objects = index.objects.map((object, i) => ({ ...object, key: index.keys[i], bundle: index.bundles[i], verdict: {}, others: [], withdrawals: [], loaded: [] }));
const roots = [...new Set(objects.map(object => object.root))];
const byId = new Map();
objects.forEach(object => byId.set(object.id, [...byId.get(object.id) ?? [], object]));

/** The reader's name, the files of grades, and the rows of those that belong to no object of this page. */
const team = { name: "", files: [], strays: [] };

/** Redshifts within this fraction of 1 + z agree, here and for --revise. */
const agreement = 0.005;

// Release 0.2.0 has the same key for a verdict, and stored its grade, z and comment.
const storageKey = object => `grizli ${JSON.stringify([object.root, object.id, object.ra, object.dec])}`;
const [nameKey, exportKey, filePrefix] = ["grizli-grader", "grizli-exported", "grizli-file "];

/** What the browser refused to store. It lasts until the page is closed. */
const unstored = new Map();

function raise(text) {
  Object.assign(find("#alarm"), { hidden: !text, textContent: text });
}

function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    raise("This browser is not keeping your grades. Export them before you leave the page.");
  }
}

const stored = key => unstored.has(key) ? unstored.get(key) : withStorage(storage => JSON.parse(storage.getItem(key)));

/** Null removes the entry. */
function store(key, value) {
  unstored.set(key, JSON.parse(JSON.stringify(value)));
  withStorage(storage => {
    value === null ? storage.removeItem(key) : storage.setItem(key, JSON.stringify(value));
    unstored.delete(key);
  });
}

const withoutBlanks = row => Object.fromEntries(Object.entries(row).filter(([name, value]) =>
  (value ?? "") !== "" && !(name === "extra" && !Object.keys(value).length)));
const saysSomething = row => [row.grade, row.z, row.comment, row.extra].some(part => part !== undefined);
const identityOf = ({ root, id, ra, dec }) => ({ root, id, ra, dec });

/** What a row says, with the digits that a file keeps. */
const contentOf = row => JSON.stringify([row.grade, fixed(row.z, 5), row.comment, Object.entries(row.extra ?? {}).sort()]);

/** A file is shown on every page that shares a root with this one. The same rows have the same key, and so count once. */
function storeFile(name, rows) {
  const file = { name, roots, rows: rows.map(withoutBlanks) };
  const digest = [...JSON.stringify([roots, file.rows])].reduce((sum, letter) => (sum * 65599 + letter.codePointAt(0)) % 68719476731, 0);
  store(`${filePrefix}${digest} ${name}`, file);
}

/** A row needs the object's id, and a position within 2″ or none. If its root differs, the position decides. */
function ownerOf(row) {
  const near = (byId.get(row.id) ?? []).filter(object => !(separation(row, object) > 2));
  const named = near.filter(object => !row.root || row.root === object.root);
  const found = named.length ? named : near.filter(object => separation(row, object) <= 2);
  return found.length === 1 ? found[0] : null;
}

/** Leaves out repeats, and the rows that their grader has changed since. Rows that cannot be put in order all stay. */
function latest(rows) {
  const timeOf = row => !row.time ? 0 : /^\d{4}-\d\d-\d\d/.test(row.time) ? Date.parse(row.time) : NaN;
  const repeats = (row, other) => contentOf(row) === contentOf(other) && (row.grader === other.grader || (row.isUnnamed && other.isOwn));
  const current = rows.filter(row => !rows.some(other => other.grader === row.grader && timeOf(other) > timeOf(row)));
  return current.filter((row, i) => !current.slice(0, i).some(other => repeats(row, other)));
}

/** Sorts an object's rows into the reader's own verdict and the others'. */
function settle(object) {
  const own = stored(storageKey(object));
  const rows = latest([...own ? [{ ...own, grader: own.grader ?? team.name, isOwn: true }] : [], ...object.loaded]);
  object.verdict = rows.find(row => row.grader === team.name) ?? {};
  object.others = rows.filter(row => row !== object.verdict && saysSomething(row));
  object.withdrawals = rows.filter(row => row.grader && row.time && !saysSomething(row));
}

function recall() {
  const keys = new Set([...withStorage(storage => Object.keys(storage)) ?? [], ...unstored.keys()]);
  const kept = [...keys].filter(key => key.startsWith(filePrefix)).sort().map(key => ({ ...stored(key), key }));
  team.name = stored(nameKey) ?? "";
  team.files = [...index.grades, ...kept.filter(file => file.roots?.some(root => roots.includes(root)))];
  objects.forEach(object => object.loaded = []);
  const strays = new Map();
  for (const file of team.files) {
    for (const given of file.rows.map(withoutBlanks)) {
      // A row without a grader goes by its file's name. Two people may share that, so neither's row outdates the other's.
      const row = { root: "", ...given, ...given.grader ? {} : { grader: file.name, time: undefined, isUnnamed: true } };
      const [owner, identity] = [ownerOf(row), JSON.stringify(identityOf(row))];
      owner ? owner.loaded.push(row) : strays.set(identity, [...strays.get(identity) ?? [], row]);
    }
  }
  team.strays = [...strays.values()].flatMap(latest);
  objects.forEach(settle);
}

/** Changes the reader's verdict as it is stored now, which may be another tab's doing. An undefined value takes that part back. */
function decide(object, change) {
  settle(object);
  const { grade, z, comment, fit, extra } = object.verdict;
  const displaced = object.others.find(row => row.isOwn);
  const verdict = withoutBlanks({ grade, z, comment, extra, fit: fit ?? object.z, ...change, grader: team.name, time: new Date().toISOString() });
  if (displaced) {
    storeFile("", [{ ...displaced, ...identityOf(object), isOwn: undefined }]);
  }

  // An empty verdict stays only to outdate the reader's row in a file that was loaded or exported.
  const wasExported = object.verdict.wasExported || (team.name && object.verdict.time <= stored(exportKey)) || undefined;
  const isNeeded = saysSomething(verdict) || wasExported || object.loaded.some(row => row.grader === team.name);
  store(storageKey(object), isNeeded ? { ...verdict, wasExported } : null);
  displaced ? recall() : settle(object);
}

/** The verdicts that have no name yet take the first that is given, so that the next reader does not inherit them. */
function rename(name) {
  const isNamed = object => stored(storageKey(object))?.grader === team.name;
  const isSameReader = name && team.name && objects.some(isNamed) && confirm(`Are you ${team.name}? Your grades will then go by the name ${name}.`);
  for (const object of objects) {
    const own = stored(storageKey(object));
    if (own && isSameReader && (!own.grader || isNamed(object))) {
      store(storageKey(object), { ...own, grader: name });
    } else if (own && !own.grader && (team.name || name)) {
      store(storageKey(object), { ...own, grader: team.name || name });
    }
  }
  store(nameKey, name || null);
  recall();
}

const rowsOf = object => [object.verdict, ...object.others].filter(saysSomething);
const isGraded = object => object.verdict.grade !== undefined;
const agree = redshifts => !redshifts.length || Math.max(...redshifts) - Math.min(...redshifts) <= agreement * (1 + Math.min(...redshifts));

/** The redshift that a row stands by: its correction, or the fit that was graded, which a revision may have replaced since. */
function opinionOf(object, row) {
  const graded = row.fit ?? (object.revised === null ? object.z : null);
  return row.grade === 0 ? null : row.z ?? (row.grade === undefined ? null : graded);
}

function isDisputed(object) {
  const rows = rowsOf(object);
  const grades = new Set(rows.map(row => row.grade).filter(grade => grade !== undefined));
  return grades.size > 1 || !agree(rows.map(row => opinionOf(object, row)).filter(z => z !== null));
}

/** Whether the fit was revised to a row's correction, or to the mean of all, which --revise takes where they agree. */
function isApplied(object, row) {
  const all = [...new Set(rowsOf(object).map(other => fixed(other.z, 5)).filter(Boolean))].map(Number);
  const mean = agree(all) ? all.reduce((a, b) => a + b, 0) / all.length : NaN;
  return object.revised !== null && [row.z, mean].some(z => Math.abs(z - object.revised) < 2e-5);
}

const isPending = (object, row) => row.z !== undefined && !isApplied(object, row);
const isRejected = object => rowsOf(object).some(row => row.grade === 0);
const hasPending = object => !isRejected(object) && rowsOf(object).some(row => isPending(object, row));

/** The reader's correction until it is applied, and otherwise the fit's redshift. */
const redshiftOf = object => isPending(object, object.verdict) ? object.verdict.z : object.z;
