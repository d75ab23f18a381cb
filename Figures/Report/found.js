// The lines of a blind search. Each links to the fit nearest to its position, if one lies within 0.3 arcsec.

function fitAt({ ra, dec }) {
  const distance = object => 3600 * Math.hypot(((object.ra - ra + 540) % 360 - 180) * Math.cos(dec * Math.PI / 180), object.dec - dec);
  return objects.filter(object => object.ra !== "" && distance(object) < 0.3).sort((a, b) => distance(a) - distance(b))[0];
}

find("#found").hidden = index.found.length === 0;
for (const line of index.found) {
  const [object, place] = [fitAt(line), line.ra === "NaN" ? ["", ""] : [line.ra, line.dec]];
  const numbers = [...place, fixed(line.wavelength, 0), fixed(line.flux, 2), fixed(line.sn, 1), fixed(line.purity, 2)];
  find("#found tbody").append(make(
    "tr",
    {},
    make("td", { className: "text" }, object ? linkTo(object) : "not fitted"),
    ...numbers.map(text => make("td", {}, text)),
    make("td", { className: "text" }, line.owners.replaceAll(";", ", "))));
}
