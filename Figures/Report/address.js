
// The address holds the object, the filters and the sort, as in #id=123&mag_max=24&sort=-sn. A reload or a link comes back to them.

const filterNames = ["q", "z_min", "z_max", "mag_min", "mag_max", "warning", "grade"];
const sortName = () => `${table.sign < 0 ? "-" : ""}${table.by.key}`;
let listScroll = 0;

/** The root is given only where objects share an id, and the key only where they share that too. */
function namesOf(object) {
  const namesakes = byId.get(object.id);
  return namesakes.filter(other => other.root === object.root).length > 1 ? [["key", object.key]]
    : [...namesakes.length > 1 ? [["root", object.root]] : [], ["id", object.id]];
}

function addressOf(object) {
  const sample = [...filterNames.map(name => [name, filters[name].value]), ["sort", sortName() === "-doubt" ? "" : sortName()]];
  return `#${new URLSearchParams([...object ? namesOf(object) : [], ...sample.filter(([, value]) => value !== "")])}`;
}

function linkTo(object) {
  return make("a", { href: addressOf(object) }, nameOf(object));
}

/** Sets the filters and the sort. Returns the parts of the address that make no sense here. */
function readSample(given) {
  const [before, sort] = [addressOf(null), given.get("sort") ?? "-doubt"];
  const by = columns.find(column => column.key === sort.replace(/^-/, ""));
  filterNames.forEach(name => filters[name].value = given.get(name) ?? "");
  const refused = filterNames.filter(name => filters[name].value !== (given.get(name) ?? ""));
  refused.forEach(name => filters[name].value = "");
  Object.assign(table, { by: by ?? byDoubt, sign: by && !sort.startsWith("-") ? 1 : -1 });

  // While the reader goes from object to object, the sample stays as it was chosen.
  if (addressOf(null) !== before) {
    select();
  }
  const known = [...filterNames, "root", "id", "key", ...by ? ["sort"] : []];
  return [...given].filter(([name]) => refused.includes(name) || !known.includes(name)).map(pair => pair.join("="));
}

function route() {
  // A link of release 0.2.0 has the object's key alone.
  const keyed = objects.find(object => `#${object.key}` === location.hash);
  if (keyed) {
    history.replaceState(null, "", addressOf(keyed));
  }

  const given = new URLSearchParams(location.hash.slice(1));
  const strange = readSample(given);
  const named = given.has("key") ? objects.filter(object => object.key === given.get("key"))
    : namedBy(given.get("id") ?? "").filter(object => object.root === (given.get("root") ?? object.root));
  const object = named.length === 1 ? named[0] : null;
  const sought = given.get("id") ?? given.get("key");
  const complaints = [
    sought !== null && !object && (named.length ? `Several objects have the id ${sought}: add root= to the address.` : `This page has no object ${sought}.`),
    strange.length && `The address has ${strange.join(" and ")}, which this page does not know, and ignores.`,
  ];
  find("#lost").textContent = complaints.filter(Boolean).join(" ");

  listScroll = find("#field").hidden ? listScroll : scrollY;
  [find("#field").hidden, find("#object").hidden, find("#tip").hidden] = [object !== null, object === null, true];
  document.title = object ? `${object.root} ${object.id} · ${index.title}` : index.title;
  if (object) {
    showObject(object);
  } else {
    viewed.object = null;
    showField();
  }
  scrollTo(0, object ? 0 : listScroll);
}

/** The address changes at once, so that no key that follows is lost. */
function go(object) {
  document.activeElement.blur();
  history.pushState(null, "", addressOf(object));
  route();
}

function resample() {
  history.replaceState(null, "", addressOf(null));
  find("#lost").textContent = "";
  showField();
}

/** Takes in what is stored now, which another tab may have changed. */
function refresh() {
  recall();
  tally();
  drawFiles();
  viewed.object ? redraw() : showField();
}

Object.assign(find("#filters"), { oninput: resample, onreset: () => setTimeout(resample), onsubmit: event => event.preventDefault() });
filters.q.onkeydown = event => event.key === "Enter" && !event.isComposing && table.kept.length ? go(table.kept[0]) : undefined;
find("#start").onclick = () => {
  Object.assign(table, { by: byDoubt, sign: -1 });
  select();
  go(table.kept.find(object => !isGraded(object)) ?? table.kept[0]);
};
Object.assign(find("h1 a"), { textContent: index.title, onclick: event => { event.preventDefault(); go(null); } });
addEventListener("hashchange", route);
addEventListener("resize", () => viewed.object ? redraw() : showField());
addEventListener("storage", refresh);
addEventListener("pageshow", event => event.persisted && refresh());
history.scrollRestoration = "manual";
recall();
tally();
drawFiles();
select();
route();
