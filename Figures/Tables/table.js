
const data = JSON.parse(find("script[type='application/json']").textContent);
const columns = data.columns;
const everyRow = Array.from({ length: data.rows }, (_, row) => row);
const view = { sorted: everyRow, kept: everyRow, by: null, sign: 1, page: 0, size: data.pageSize };
const pinned = columns.find(column => column.id);
const search = find("input[type=search]");
const isNumber = column => column.kind === "integer" || column.kind === "real";
const isData = column => !["link", "figure", "sky"].includes(column.kind);
const shown = () => columns.filter(column => !column.hidden);
const isText = column => column.kind === "text";
const classOf = column => column.id ? `${column.kind} pinned` : column.kind;

/** Long integers become BigInt, which compares exactly with any number. */
const toNumber = text => /^[-+]?\d{16,}$/.test(text) ? BigInt(text) : Number(text.replace("inf", "Infinity"));
const valuesOf = column => column.values ??= column.cells.map(cell => cell === "" ? null : isNumber(column) ? toNumber(cell) : cell);

/** Equal rows keep the file's order, and masked cells come last either way. */
function sortBy(column) {
  view.sign = view.by === column ? -view.sign : 1;
  view.by = column;
  const values = valuesOf(column);
  const compare = isNumber(column) ? (a, b) => (a > b) - (a < b) : new Intl.Collator("en", { numeric: true }).compare;
  view.sorted = everyRow.toSorted((a, b) =>
    values[a] === null || values[b] === null ? (values[a] === null) - (values[b] === null) : view.sign * compare(values[a], values[b]));
  for (const other of columns) {
    other.heading.ariaSort = other !== column ? null : view.sign > 0 ? "ascending" : "descending";
  }
  filter();
}

/** The number in a filter's box, or null. A box that holds something else turns red. */
function limitIn(box) {
  const text = box.value.trim().replace(",", ".").replace("−", "-");
  const limit = text === "" ? null : toNumber(text);
  box.ariaInvalid = Number.isNaN(limit);
  return Number.isNaN(limit) ? null : limit;
}

/** A word of the search is looked for in the text on show, and a number must be a whole id. */
function filter() {
  let rows = view.sorted;
  for (const column of columns.filter(column => column.limits)) {
    const [low, high] = column.limits.map(limitIn);
    if (low !== null || high !== null) {
      const values = valuesOf(column);
      rows = rows.filter(row => values[row] !== null && values[row] >= (low ?? -Infinity) && values[row] <= (high ?? Infinity));
    }
  }
  for (const word of search.value.toLowerCase().split(/\s+/).filter(Boolean)) {
    const [searched, id] = [shown().filter(isText), word.replace(/^0+(?=\d)/, "")];
    view.lines ??= everyRow.map(row => searched.map(column => column.cells[row]).join("\n").toLowerCase());
    rows = rows.filter(row => view.lines[row].includes(word) || pinned?.cells[row] === id);
  }
  view.kept = rows;
  turnTo(0);
}

/** Long reals are rounded for the eye alone: the tooltip, filters and exports have every digit. */
const rounded = (text, digits) => text.replace(/\d+\.\d{7,}(E[-+]\d+)?/g, real =>
  Number(real).toPrecision(Math.max(digits, real.indexOf(".") + 3)));

function content(column, row) {
  const text = column.cells[row];
  if (column.kind === "sky") {
    return make("button", { onclick: () => showSky(column.cells, row, `${columns[0].name} ${columns[0].cells[row]}`) }, "sky");
  }
  if (!isData(column)) {
    const image = column.kind === "figure" && !/^https?:|\.pdf$/i.test(text);
    return make("a", { href: text, target: "_blank", rel: "noreferrer" },
      image ? make("img", { src: text, alt: column.name, loading: "lazy" }) : column.name);
  }
  return column.kind === "real" || column.kind === "vector" ? rounded(text, column.digits) : text;
}

function drawRows(rows) {
  const visible = shown();
  const body = make("tbody", {});
  for (const row of rows) {
    body.append(make("tr", {}, ...visible.map(column => column.cells[row] === ""
      ? make("td", { className: `${classOf(column)} masked` }, "–")
      : make("td", { className: classOf(column), title: isData(column) ? column.cells[row] : "" }, content(column, row)))));
  }
  find("tbody").replaceWith(body);
}

function turnTo(page) {
  const pages = Math.max(1, Math.ceil(view.kept.length / view.size));
  view.page = Math.max(0, Math.min(Math.trunc(page) || 0, pages - 1));
  const first = view.page * view.size;
  const rows = view.kept.slice(first, first + view.size);
  drawRows(rows);
  find("main").scrollTop = 0;
  find("[role=status]").textContent =
    (rows.length ? `Rows ${count(first + 1)}–${count(first + rows.length)} of ${count(view.kept.length)}` : "No rows")
    + (view.kept.length < data.rows ? `, filtered from ${count(data.rows)}` : "");
  pager.number.value = view.page + 1;
  pager.total.textContent = `of ${count(pages)}`;
  pager.previous.disabled = view.page === 0;
  pager.next.disabled = view.page === pages - 1;
}

/** The rows that pass, in their order, with every column that the reader has not hidden. */
function exported(delimiter) {
  const visible = columns.filter(column => isData(column) && !column.dropped);
  const line = cells => csvLine(cells, delimiter);
  const number = (column, cell) => isNumber(column) && cell === "-inf" ? "-1E+999" : cell;
  return line(visible.map(column => column.name))
    + view.kept.map(row => line(visible.map(column => number(column, column.cells[row])))).join("");
}

const actions = {
  Copy: () => navigator.clipboard.writeText(exported("\t")),
  Csv: () => download(`${data.name}.csv`, exported(",")),
  Excel: () => download(`${data.name}.csv`, "\ufeff" + exported(",")),
  Print: () => {
    if (view.kept.length <= 2000 || confirm(`Print ${count(view.kept.length)} rows?`)) {
      drawRows(view.kept);
      addEventListener("afterprint", () => turnTo(view.page), { once: true });
      print();
    }
  },
};

function clearFilters() {
  for (const box of [search, ...columns.flatMap(column => column.limits ?? [])]) {
    box.value = "";
  }
  filter();
}

/** Shows the columns that pass a test. */
function showColumns(isShown) {
  for (const column of columns) {
    column.check.checked = isShown(column);
    column.hidden = column.heading.hidden = column.boxes.hidden = !column.check.checked;
    column.dropped &&= column.hidden;
  }
  find(".columns summary").textContent = shown().length < columns.length ? `Columns: ${shown().length} of ${columns.length}` : "Columns";
  const page = view.page;
  view.lines = null;
  filter();
  turnTo(page);
}

function toggle(column) {
  column.dropped = true;
  showColumns(other => other.check.checked);
}

find(".columns").append(
  make("button", { onclick: () => showColumns(() => true) }, "Show all"),
  make("button", { onclick: () => showColumns(column => !column.spare) }, "As at first"));
for (const column of columns) {
  column.heading = make("th", { className: classOf(column), scope: "col", title: column.description ?? "" },
    make("button", { onclick: () => sortBy(column) }, column.name), make("small", {}, column.unit ?? ""));
  column.limits = column.filter
    ? ["min", "max"].map(end => make("input", { placeholder: end, ariaLabel: `${column.name} ${end}`, oninput: filter }))
    : null;
  column.boxes = make("td", { className: classOf(column) }, ...column.limits ?? []);
  column.check = make("input", { type: "checkbox", onchange: () => toggle(column) });
  find(".columns").append(make("label", {}, column.check, column.name));
}

const sizes = [...new Set([data.pageSize, 25, 50, 100, 500])].sort((a, b) => a - b);
const pager = {
  size: make("select", { ariaLabel: "Rows on a page", onchange: () => { view.size = Number(pager.size.value); turnTo(0); } },
    ...sizes.map(size => make("option", { value: size, selected: size === view.size }, `${size} rows`))),
  previous: make("button", { onclick: () => turnTo(view.page - 1) }, "Previous"),
  number: make("input", { type: "number", ariaLabel: "Page", onchange: () => turnTo(pager.number.value - 1) }),
  total: make("span", {}),
  next: make("button", { onclick: () => turnTo(view.page + 1) }, "Next"),
};
find("nav").append(...Object.values(pager));
find("thead").append(make("tr", {}, ...columns.map(column => column.heading)), make("tr", {}, ...columns.map(column => column.boxes)));
find(".tools").append(
  make("button", { onclick: clearFilters }, "Clear filters"),
  ...data.buttons.map(name => make("button", { onclick: actions[name] }, name === "Csv" ? "CSV" : name)));
find(".columns").hidden = !data.toggle;
search.oninput = filter;
showColumns(column => !column.spare);
