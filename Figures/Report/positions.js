
// Positions on the sky, in degrees: read from text, written as text, and compared.

const hasPlace = thing => (thing.ra ?? "") !== "" && (thing.dec ?? "") !== "";

/** The angle between two positions, in arcsec. It is NaN if either is unknown. */
function separation(a, b) {
  if (!hasPlace(a) || !hasPlace(b)) {
    return NaN;
  }
  const radian = Math.PI / 180;
  const haversine = angle => Math.sin(angle * radian / 2) ** 2;
  const sum = haversine(a.dec - b.dec) + Math.cos(a.dec * radian) * Math.cos(b.dec * radian) * haversine(a.ra - b.ra);
  return 7200 * Math.asin(Math.sqrt(Math.min(1, sum))) / radian;
}

const angleText = arcsec => arcsec < 60 ? `${arcsec.toFixed(1)}″` : arcsec < 3600 ? `${(arcsec / 60).toFixed(1)}′` : `${(arcsec / 3600).toFixed(1)}°`;

function sexagesimal({ ra, dec }) {
  function spell(value, digits, turn) {
    const seconds = Math.round(value * 3600 * 10 ** digits) / 10 ** digits;
    const parts = [Math.floor(seconds / 3600) % turn, Math.floor(seconds / 60) % 60].map(part => `${part}`.padStart(2, "0"));
    return [...parts, (seconds % 60).toFixed(digits).padStart(3 + digits, "0")].join(":");
  }
  return `${spell((Number(ra) + 360) % 360 / 15, 3, 24)} ${dec < 0 ? "-" : "+"}${spell(Math.abs(dec), 2, 360)}`;
}

/** Reads decimal degrees, or sexagesimal hours and degrees. Other text gives null, and a place off the sky gives NaN. */
function readPosition(typed) {
  const text = typed.trim().replace(/[−–]/g, "-").replace(/^J(\d\d)(\d\d)(\d\d(?:\.\d+)?)([-+]\d\d)(\d\d)(\d\d(?:\.\d+)?)$/i, "$1 $2 $3 $4 $5 $6");
  const number = text.includes(".") || !/\d,\d+\D+\d+,\d/.test(text) ? /[-+]?\d+(?:\.\d*)?/g : /[-+]?\d+(?:,\d+)?/g;
  const parts = text.match(number) ?? [];
  const isAngles = !/[^\s,;:()hdms°'"′″]/i.test(text.replace(number, "")) && /^[\d(+]/.test(text);
  if (!isAngles || !(parts.length === 6 || (parts.length === 2 && /[-+.,°]/.test(text)))) {
    return null;
  }

  const values = parts.map(part => Math.abs(part.replace(",", ".")));
  const half = parts.length / 2;
  const join = ([whole, minutes = 0, seconds = 0]) => minutes < 60 && seconds <= 60 ? whole + minutes / 60 + seconds / 3600 : NaN;
  const ra = join(values.slice(0, half)) * (half === 3 && !/^\d+[d°]/.test(text) ? 15 : 1);
  const dec = join(values.slice(half)) * (parts[half].startsWith("-") ? -1 : 1);
  return ra <= 360 && Math.abs(dec) <= 90 ? { ra, dec } : { ra: NaN, dec: NaN };
}
