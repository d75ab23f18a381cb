
// Grading the object in view. Keys and drags only try a redshift: it is stored when it is kept, typed or graded.

/** Each step that can be undone: an object, and the parts of its verdict as they were. */
const undoable = [];

/** The comment as the box last had it from the storage. */
let knownComment = "";

function change(object, parts) {
  settle(object);
  undoable.push([object, Object.fromEntries(Object.keys(parts).map(name => [name, object.verdict[name]]))]);
  decide(object, parts);
  tally();
}

function undo() {
  if (viewed.trial !== null) {
    viewed.trial = null;
  } else if (undoable.length) {
    const [object, parts] = undoable.pop();
    decide(object, parts);
    tally();
    if (object !== viewed.object) {
      return go(object);
    }
  }
  redraw();
}

function tryRedshift(z) {
  if (Number.isFinite(z)) {
    viewed.trial = z === redshiftOf(viewed.object) ? null : Math.max(0, z);
  }
  redraw();
}

/** A revised fit has lost its range, so that of the other fits stands in. */
function rangeOf(object) {
  const ends = object.range ?? objects.flatMap(other => other.range ?? []);
  return ends.length ? extent(ends, 0) : null;
}

/** Stores the redshift on trial, with other parts of the verdict. Returns false if the reader thinks better of it. */
function keep(parts = {}) {
  const { object, trial } = viewed;
  const [low, high] = rangeOf(object) ?? [0, 20];
  const isFit = trial === object.z;
  if (trial !== null && !isFit && (trial < low || trial > high)
    && !confirm(`z = ${fixed(trial, 4)} lies outside the ${object.range ? "scanned" : "usual"} range, ${fixed(low, 2)} to ${fixed(high, 2)}. Keep it?`)) {
    return false;
  }

  viewed.trial = null;
  change(object, { ...parts, ...trial === null ? {} : { z: isFit ? undefined : Number(trial.toFixed(5)) }, fit: object.z });
  return true;
}

function keepTrial() {
  if (viewed.trial !== null) {
    keep();
  }
  redraw();
}

function backToFit() {
  viewed.trial = null;
  if (isPending(viewed.object, viewed.object.verdict)) {
    change(viewed.object, { z: undefined });
  }
  redraw();
}

/** On to the next object of the table that has no grade, or back to the field when none is left. */
function gradeAndGo(grade) {
  viewed.trial = grade === 0 ? null : viewed.trial;
  if (keep({ grade })) {
    const place = table.kept.indexOf(viewed.object);
    go([...table.kept.slice(place + 1), ...table.kept].find(object => !isGraded(object)));
  }
}

function standingOf(object) {
  const { verdict, revised } = object;
  const hasMoved = verdict.grade > 0 && verdict.z === undefined && object.z !== null && !agree([verdict.fit ?? object.z, object.z]);
  return [
    viewed.trial !== null && tag("Only tried: keep it, or grade it", "trial"),
    isPending(object, verdict) && tag(`Corrected to ${fixed(verdict.z, 4)}: ${isRejected(object) ? "graded 0, so not refitted" : "pending --revise"}`, "pending"),
    revised !== null && tag(`Set by hand: refitted near ${fixed(revised, 4)}`, "applied"),
    hasMoved && tag(`You graded this at z = ${fixed(verdict.fit, 4)}`),
    isDisputed(object) && tag("Graders disagree", "disputed"),
  ].filter(Boolean);
}

function otherRow(object, row) {
  const z = opinionOf(object, row) ?? row.z ?? null;
  const state = row.z === undefined ? "" : isApplied(object, row) ? ", applied" : ", corrected";
  return make("div", {}, make("b", {}, row.grader), row.grade === undefined ? "" : ` ${row.grade} ${gradeNames[row.grade]} `,
    z === null ? "" : make("button", { title: "Try it", onclick: () => tryRedshift(z) }, `z = ${fixed(z, 4)}${state}`), make("span", {}, row.comment ?? ""));
}

function drawVerdict(object, z) {
  Object.assign(find("#z"), { value: fixed(z, 4), className: z === object.z ? "" : "changed", ariaInvalid: false });
  find("#keep").disabled = viewed.trial === null;
  find("#restore").disabled = z === object.z;
  find("#undo").disabled = viewed.trial === null && !undoable.length;
  [...find("#grades").children].forEach(button => button.ariaPressed = object.verdict.grade === Number(button.value));
  find("#standing").replaceChildren(...standingOf(object));
  find("#others").replaceChildren(...object.others.map(row => otherRow(object, row)));
  knownComment = object.verdict.comment ?? "";
  if (find("#comment").value !== knownComment) {
    find("#comment").value = knownComment;
  }
}

const nudge = sign => tryRedshift(shownRedshift() + sign * 5e-4 * (1 + shownRedshift()));
const keys = {
  ...Object.fromEntries(gradeNames.map((_, grade) => [grade, () => gradeAndGo(grade)])),
  arrowright: () => step(1),
  arrowleft: () => step(-1),
  c: nextCandidate,
  k: keepTrial,
  r: backToFit,
  u: undo,
  x: () => { change(viewed.object, { grade: undefined }); redraw(); },
  "[": () => nudge(-1),
  "]": () => nudge(1),
  escape: () => go(null),
};
addEventListener("keydown", event => {
  const isCommand = event.ctrlKey || event.metaKey;
  const action = isCommand ? event.key === "z" && undo : !event.altKey && keys[event.key.toLowerCase()];
  if (event.target.matches("input:not([type=range]), select, textarea")) {
    if (!filters[event.target.name] && ["Enter", "Escape"].includes(event.key) && !event.shiftKey && !event.isComposing) {
      event.preventDefault();
      if (event.key === "Escape" && viewed.object) {
        // This takes back a redshift that was being typed.
        redraw();
      }
      event.target.blur();
    }
  } else if (viewed.object && action && !(event.repeat && event.key in gradeNames)) {
    event.preventDefault();
    action();
  }
});

for (const [id, key] of [["#back", "escape"], ["#previous", "arrowleft"], ["#next", "arrowright"], ["#keep", "k"], ["#restore", "r"], ["#undo", "u"]]) {
  find(id).onclick = keys[key];
}
find("#grades").append(...gradeNames.map((name, grade) => make("button", { value: grade, onclick: keys[grade] }, make("kbd", {}, grade), name)).reverse());
find("#z").onchange = event => {
  const z = readNumber(event.target.value);
  if (z >= 0 && z <= 100) {
    tryRedshift(z);
    keepTrial();
    tryRedshift(redshiftOf(viewed.object));
  } else {
    event.target.ariaInvalid = true;
  }
};

// If another tab has changed the comment and this one has not heard yet, both texts are kept.
find("#comment").oninput = ({ target: box }) => {
  settle(viewed.object);
  const other = viewed.object.verdict.comment ?? "";
  if (other !== knownComment && !box.value.includes(other)) {
    box.value = `${other}\n${box.value}`;
  }
  knownComment = box.value;
  decide(viewed.object, { comment: box.value });
};
