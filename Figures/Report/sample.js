
// The sample: the table's columns, and which objects pass the filters, in what order.

const filters = find("#filters").elements;
const nameOf = object => roots.length > 1 ? `${object.root} ${object.id}` : object.id;
const tag = (text, kind = "") => make("span", { className: `tag ${kind}` }, text);
const classNames = ["galaxy", "star", "quasar"];
const classOf = object => object.classes && classNames[object.classes.indexOf(Math.max(...object.classes))];
const doubts = object => object.warnings.filter(name => name !== "set_by_hand");

/** More warnings first, and then the less probable or the wider peak. */
const doubtOf = object => doubts(object).length + 0.5 * (1 - (object.p ?? 1)) + 0.4 * Math.min(1, (object.high - object.low) / (1 + object.z));

/** A figure of the fit says nothing of a correction that is still pending. */
const ofFit = value => object => redshiftOf(object) === object.z ? value(object) : null;

const correctionsOf = object => rowsOf(object).filter(row => isPending(object, row));

function correctionCell(object) {
  const state = isRejected(object) ? "not refitted" : "pending";
  const pending = correctionsOf(object).map(row => [tag(state, "pending"), make("small", {}, row === object.verdict ? `fit ${fixed(object.z, 4) || "none"} ` : `${row.grader} ${fixed(row.z, 4)} `)]);
  return [...object.revised === null ? [] : [tag("set by hand", "applied")], ...pending.flat()];
}

const gradeCell = object => [
  ...isDisputed(object) ? [tag("disputed", "disputed")] : [],
  [gradeNames[object.verdict.grade], ...object.others.filter(row => row.grade !== undefined).map(row => `${row.grader} ${row.grade}`)].filter(Boolean).join(", "),
];
const commentsOf = object => rowsOf(object).filter(row => row.comment).map(row => row === object.verdict ? row.comment : `${row.grader}: ${row.comment}`).join("\n");

/** `key` names a column in the address. One that is `optional` is left out where no object has a value. */
const columns = [
  { key: "id", name: "Object", text: true, value: nameOf, cell: object => [linkTo(object)] },
  { key: "ra", name: "RA", value: object => hasPlace(object) ? Number(object.ra) : null, digits: 5, optional: true },
  { key: "dec", name: "Dec", value: object => hasPlace(object) ? Number(object.dec) : null, digits: 5, optional: true },
  { key: "mag", name: "Mag", value: object => object.mag, cell: object => [fixed(object.mag, 2) + (object.listed || object.mag === null ? "" : "*")] },
  { key: "z", name: "Redshift", value: redshiftOf, digits: 4 },
  { key: "width", name: "± (68%)", value: ofFit(object => object.low === null ? null : (object.high - object.low) / 2), digits: 4 },
  { key: "p", name: "Probability", value: ofFit(object => object.p), digits: 2 },
  { key: "odds", name: "Odds", value: ofFit(object => object.odds), digits: 2, optional: true },
  { key: "class", name: "Class", text: true, value: classOf, optional: true },
  { key: "chi2", name: "χ² / DoF", value: object => object.chi2, digits: 2 },
  { key: "line", name: "Best line", text: true, value: object => object.line || null },
  { key: "sn", name: "S/N", value: object => object.sn, digits: 1 },
  { key: "doubt", name: "Warnings", text: true, value: doubtOf, cell: object => doubts(object).map(name => tag(name)) },
  { key: "grade", name: "Grade", text: true, value: object => rowsOf(object).find(row => row.grade !== undefined)?.grade ?? null, cell: gradeCell },
  { key: "correction", name: "Correction", text: true, value: object => correctionsOf(object).length ? 0 : object.revised === null ? null : 1, cell: correctionCell },
  { key: "comment", name: "Comment", text: true, value: object => commentsOf(object) || null },
].filter(column => !column.optional || objects.some(object => column.value(object) !== null));
const byDoubt = columns.find(column => column.key === "doubt");
const table = { by: byDoubt, sign: -1, kept: [], shown: 100, note: "" };

const gradeTests = {
  none: object => !isGraded(object),
  nobody: object => rowsOf(object).every(row => row.grade === undefined),
  ...Object.fromEntries(gradeNames.map((_, grade) => [grade, object => rowsOf(object).some(row => row.grade === grade)])),
  disputed: isDisputed,
  pending: hasPending,
  applied: object => object.revised !== null,
};

/** A line's name as it is typed: Hα, Ha and H-alpha are one, and so are [O III] and OIII. */
const lineName = text => text.toLowerCase().replace(/[\s[\]]|-(?=[a-z])/g, "")
  .replace(/α|alpha/g, "a").replace(/β|beta/g, "b").replace(/γ|gamma/g, "g").replace(/δ|delta/g, "d");

/** He I finds HeI-1083, but [O III] is the strong doublet alone. */
const plainLines = new Set(index.lines.map(line => lineName(line.key)));
const spellings = names => names.flatMap(name => name.split("+")).map(lineName)
  .flatMap(name => plainLines.has(name.split("-")[0]) ? [name] : [name, name.split("-")[0]]);
const knownLines = new Set(spellings([...index.lines.map(line => line.key), ...new Set(objects.flatMap(object => object.lines))]));

/** The objects that 13, 00013, ers 13 or ers_00013 names. */
function namedBy(text) {
  const [, root, id] = /^(?:(.+)[_ ])?0*(\d+)(?:\.\w+\.(?:fits|png))?$/.exec(text) ?? [];
  return (byId.get(id) ?? []).filter(object => root === undefined || root.toLowerCase() === object.root.toLowerCase());
}

function hasWords(object, words) {
  const comments = commentsOf(object).toLowerCase();
  const text = `${nameOf(object)} ${object.warnings} ${classOf(object) ?? ""} ${rowsOf(object).map(row => row.grader)} ${comments}`.toLowerCase();
  const hasLine = name => spellings(object.lines).includes(name) || comments.split(/[\s,;.?!]+/).map(lineName).includes(name);
  return words.every(word => knownLines.has(lineName(word)) ? hasLine(lineName(word)) : text.includes(word));
}

/** Filters and sorts. An empty cell comes last either way. The object that the search names comes first, whatever the filters. */
function select() {
  const problems = [];
  function mark(box, problem) {
    box.ariaInvalid = problem !== null;
    problems.push(...problem ? [problem] : []);
  }
  function limit(name) {
    const [box, value] = [filters[name], readNumber(filters[name].value)];
    mark(box, box.value.trim() && Number.isNaN(value) ? `${box.ariaLabel} is no number, and is ignored` : null);
    return value;
  }

  const [z, mag] = ["z", "mag"].map(name => [limit(`${name}_min`), limit(`${name}_max`)]);
  const within = (value, [low, high]) => (Number.isNaN(low) || (value !== null && value >= low)) && (Number.isNaN(high) || (value !== null && value <= high));
  const [warning, grade, text] = [filters.warning.value, filters.grade.value, filters.q.value.trim()];
  const passes = object => within(redshiftOf(object), z) && within(object.mag, mag)
    && (warning === "" || object.warnings.includes(warning) || warning === (object.warnings.length ? "any" : "none"))
    && (grade === "" || gradeTests[grade](object));

  const place = readPosition(text);
  mark(filters.q, Number.isNaN(place?.ra) ? "that position is off the sky" : null);
  if (place) {
    const near = objects.map(object => [object, separation(object, place)]).filter(([, distance]) => distance >= 0).sort((a, b) => a[1] - b[1]);
    table.kept = near.map(([object]) => object).filter((object, i) => i === 0 || passes(object));
    problems.push(...near.slice(0, 1).map(([object, distance]) => `the nearest, ${nameOf(object)}, is ${angleText(distance)} away`));
  } else {
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => a === null || b === null ? (a === null) - (b === null) : table.sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
    const words = knownLines.has(lineName(text)) ? [text] : text.toLowerCase().split(/\s+/).filter(Boolean);
    const found = objects.filter(object => passes(object) && (!words.length || hasWords(object, words)));
    table.kept = [...new Set([...namedBy(text), ...found.sort((a, b) => compare(table.by.value(a), table.by.value(b)))])];
  }
  table.note = problems.map(problem => ` · ${problem}`).join("");
}

filters.warning.append(...[...new Set(objects.flatMap(object => object.warnings))].sort().map(name => make("option", { value: name }, name)));
filters.grade.append(...gradeNames.map((name, grade) => make("option", { value: grade }, name)).reverse());
