
// The bar at the top: the tally, the reader's name, and loading and exporting grades.

const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

function tally() {
  const number = test => objects.filter(test).length;
  const further = [[object => object.others.length, "by others"], [isDisputed, "disputed"], [hasPending, "to revise"]].filter(([test]) => objects.some(test));
  find("#tally").textContent = [
    counted(objects.length, "object"),
    ...[[object => object.warnings.length, "with warnings"], [isGraded, "graded"], ...further].map(([test, text]) => `${count(number(test))} ${text}`),
  ].join(" · ");
  find("progress").value = number(isGraded) / objects.length;
}

function drawFiles() {
  const removal = file => make("button", { ariaLabel: `Unload ${file.name}`, title: "Unload", onclick: () => { store(file.key, null); refresh(); } }, "×");
  const items = team.files.filter(file => file.name).map(file => make("span", { className: "file" }, `${file.name}: ${counted(file.rows.length, "row")}`, file.key ? removal(file) : ""));
  const strays = team.strays.length ? `${counted(team.strays.length, "row")} of objects that this page lacks will be exported too.` : "";
  find("#files").replaceChildren("Loaded grades ", ...items, strays);
  find("#files").hidden = !items.length;
  if (document.activeElement !== find("#grader")) {
    find("#grader").value = team.name;
  }
}

/** Two files of one name may be two people's, so rows without a grader get a name of their own. */
function nameFor(file, rows) {
  const [stem, text] = [file.name.replace(/\.\w+$/, "") || "grades", JSON.stringify(rows.map(withoutBlanks))];
  const isTaken = name => team.files.some(other => other.name === name && JSON.stringify(other.rows.map(withoutBlanks)) !== text);
  let name = stem;
  for (let n = 2; isTaken(name); n++) {
    name = `${stem} ${n}`;
  }
  return name;
}

async function loadFiles(files) {
  const failures = [];
  raise("");
  for (const file of files) {
    try {
      if (file.size > 50e6) {
        throw new Error("it is over 50 MB");
      }
      const rows = readGrades(new Uint8Array(await file.arrayBuffer()));
      storeFile(nameFor(file, rows), rows);
      recall();
    } catch (error) {
      failures.push(`${file.name} was not loaded: ${error.message}.`);
    }
  }
  refresh();
  if (failures.length) {
    raise([find("#alarm").textContent, ...failures].join(" ").trim());
  }
}

find("#load").onclick = () => find("#chooser").click();
find("#chooser").onchange = async event => {
  await loadFiles([...event.target.files]);
  event.target.value = "";
};
find("#grader").onchange = event => { rename(event.target.value.trim()); refresh(); };
find("#export").onclick = () => {
  recall();
  const rows = objects.flatMap(object => [...rowsOf(object), ...object.withdrawals].map(row => ({ fit: row.isOwn ? object.z : null, ...row, ...identityOf(object) })));
  if (team.name) {
    store(exportKey, new Date().toISOString());
  }
  download("grades.csv", gradesText([...rows, ...team.strays]));
};
