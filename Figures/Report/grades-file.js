
// Reading and writing grades.csv. GradesFile.cs reads it by the same rules for --grades.

const gradeColumns = ["root", "id", "ra", "dec", "z_fit", "z_corrected", "grade", "comment", "grader", "graded_at"];
const plainName = name => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value, gets an apostrophe. */
const sheetValue = /^'*\s*([0-9.,(][-0-9\s.,:/%e+()]*|true|false)$/i;
const guardText = text => formula.test(text) || sheetValue.test(text) ? `'${text}` : text;

/** The byte-order mark tells Excel that the text is UTF-8. */
function gradesText(rows) {
  const extras = [...new Set(rows.flatMap(row => Object.keys(row.extra ?? {})))];
  const extraOf = (row, name) => Object.hasOwn(row.extra ?? {}, name) ? row.extra[name] : "";
  const cells = row => [
    guardText(row.root), row.id, ...[row.ra, row.dec].map(angle => (angle ?? "") === "" ? "" : Number(angle).toFixed(7)),
    fixed(row.fit, 5), fixed(row.z, 5), fixed(row.grade, 0),
    ...[row.comment ?? "", row.grader, row.time ?? "", ...extras.map(name => extraOf(row, name))].map(guardText),
  ];
  return "\ufeff" + csvLine([...gradeColumns, ...extras], ",") + rows.map(row => csvLine(cells(row), ",", text => text)).join("");
}

/** UTF-16 by its mark or its zeros, UTF-8 where the bytes are valid as that, and otherwise Windows-1252. */
function decodeText(bytes) {
  const [a, b] = bytes;
  const wide = (a === 255 && b === 254) || (a && b === 0) ? "utf-16le" : (a === 254 && b === 255) || (a === 0 && b) ? "utf-16be" : null;
  let text;
  try {
    text = new TextDecoder(wide ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  if (/[\0-\b]/.test(text)) {
    throw new Error("it is binary or UTF-32; save it as CSV in UTF-8");
  }
  return text.replace(/\x1a+$/, "").replace(/\r\n?/g, "\n");
}

/** The lines that are not blank, each with its number and its cells. A cell in quotes may hold delimiters and line ends. */
function splitLines(text, delimiter) {
  const blank = delimiter === "\t" ? "[ \u00a0]*" : "[ \u00a0\t]*";
  const cell = new RegExp(`${blank}(?:"([^"]*(?:""[^"]*)*)"${blank}|([^${delimiter}\n]*))([${delimiter}\n]|$)`, "y");
  const remark = new RegExp(`${blank}#(?!N/A)[^\n]*\n?`, "y");
  const lines = [];
  for (let [at, number] = [0, 1]; at < text.length;) {
    const [start, line] = [remark.lastIndex = at, { number, cells: [] }];
    line.remark = remark.exec(text)?.[0];
    at += line.remark?.length ?? 0;
    for (let end = line.remark ? "" : delimiter; end === delimiter; at = cell.lastIndex) {
      cell.lastIndex = at;
      const [, quoted, plain, next] = cell.exec(text);
      line.cells.push(quoted?.replaceAll('""', '"') ?? plain.trim());
      line.isOpen ||= /^"[^"]*(""[^"]*)*$/.test(plain ?? "");
      end = next;
    }
    number += text.slice(start, at).split("\n").length - 1;
    line.cells.length = line.cells.findLastIndex(text => text.trim() !== "") + 1;
    lines.push(line);
  }
  return lines.filter(line => line.cells.length || line.remark?.includes(delimiter));
}

function gradeRow(names, { number, cells, remark, isOpen }) {
  const plain = names.map(plainName);
  const fail = cause => { throw new Error(`line ${number}${cause}`); };
  const cellOf = name => cells[plain.indexOf(name)] ?? "";

  // Release 0.2.0 wrote no grader, and guarded formulas alone.
  const text = cell => cell.startsWith("'") && (formula.test(cell) || (plain.includes("grader") && sheetValue.test(cell))) ? cell.slice(1) : cell;

  function real(name, meaning, isValid) {
    const cell = cellOf(name).trim();
    const value = readNumber(cell);
    return /^(-{0,3}|[–—…]|\.\.\.|-?nan|#?n\/a|na|null|none|indef)$/i.test(cell) ? undefined : isValid(value) ? value : fail(`: '${cell}' is no ${meaning}`);
  }

  // Catalogues have -1 or -99 for no redshift.
  const redshift = name => [real(name, "redshift", z => z <= 100)].find(z => z > -1);

  if (remark) {
    fail(" may be a row or a comment: put its first cell in quotes");
  } else if (isOpen) {
    fail(": a quote is opened, and not closed at the end of a cell");
  } else if (cells.length > names.length) {
    fail(` has ${cells.length} cells, but the table has ${names.length} columns`);
  }

  const [id, known] = [/^([-+]?\d+)([.,]0*)?$/.exec(cellOf("id").trim()), gradeColumns.map(plainName)];
  const added = cells.map((cell, i) => [text(names[i]), text(cell)]).filter(([, cell], i) => cell !== "" && !known.includes(plain[i]));
  return {
    root: text(cellOf("root")),
    id: id ? `${BigInt(id[1])}` : fail(`: '${cellOf("id")}' is not an object's number`),
    ra: real("ra", "right ascension in degrees", ra => Math.abs(ra) <= 360),
    dec: real("dec", "declination in degrees", dec => Math.abs(dec) <= 90),
    fit: redshift("zfit"),
    z: redshift("zcorrected"),
    grade: real("grade", "grade from 0 to 3", grade => [0, 1, 2, 3].includes(grade)),
    comment: text(cellOf("comment")),
    grader: text(cellOf("grader")).trim(),
    time: cellOf("gradedat").trim(),
    extra: Object.fromEntries(added.map(([name]) => [name, added.filter(([other]) => other === name).map(([, cell]) => cell).join("\n")])),
  };
}

/** The rows of a file. Throws an error that names the cause. */
function readGrades(bytes) {
  const text = decodeText(bytes);
  const isHeader = names => names.includes("id") && (names.includes("grade") || names.includes("zcorrected"));
  for (const delimiter of ",;\t|") {
    const lines = splitLines(text, delimiter);
    const header = lines.slice(0, 20).findIndex(line => isHeader(line.cells.map(plainName)));
    if (header >= 0) {
      const names = lines[header].cells.map(name => name.trim());
      const twice = gradeColumns.find(known => names.filter(name => plainName(name) === plainName(known)).length > 1);
      if (twice) {
        throw new Error(`it has two columns named ${twice}`);
      }
      return lines.slice(header + 1).map(line => gradeRow(names, line));
    }
  }
  throw new Error("it is no CSV file of grades: no line names the columns id and grade, or id and z_corrected");
}
