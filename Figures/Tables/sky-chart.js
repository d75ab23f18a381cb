
/** The place, in degrees, in an address of Aladin Lite. */
function placeIn(address) {
  const [, ra, dec] = /target=([\d.]+)%20(?:%2B)?([-\d.]+)/.exec(address) ?? [];
  return [Number(ra), Number(dec)];
}

/** Charts the table's sources around one row, with north up and east to the left. */
function showSky(addresses, row, label) {
  const address = new URL(addresses[row]);
  const [width, height] = address.hash.slice(1).split("x").map(Number);
  const field = Number(address.searchParams.get("fov"));
  const canvas = make("canvas", { width: width || 400, height: height || 200 });
  const pen = canvas.getContext("2d");
  const radians = Math.PI / 180;
  const [ra0, dec0] = placeIn(addresses[row]);
  const [sin0, cos0] = [Math.sin(dec0 * radians), Math.cos(dec0 * radians)];
  const scale = canvas.width / (field * radians);
  let seen = 0;
  pen.fillStyle = "#dfe7f5";
  for (const other of addresses) {
    const [ra, dec] = placeIn(other).map(angle => angle * radians);
    const towards = Math.cos(dec) * Math.cos(ra - ra0 * radians);
    const along = Math.sin(dec) * sin0 + towards * cos0;
    const x = canvas.width / 2 - scale * Math.cos(dec) * Math.sin(ra - ra0 * radians) / along;
    const y = canvas.height / 2 - scale * (Math.sin(dec) * cos0 - towards * sin0) / along;
    if (along > 0 && x >= 0 && x <= canvas.width && y >= 0 && y <= canvas.height) {
      pen.fillRect(x - 1, y - 1, 2, 2);
      seen++;
    }
  }
  pen.fillText("N up, E left", 6, canvas.height - 6);
  pen.strokeStyle = "#ffb000";
  pen.lineWidth = 2;
  pen.arc(canvas.width / 2, canvas.height / 2, 8, 0, 2 * Math.PI);
  pen.stroke();
  const dialog = document.querySelector("dialog");
  dialog.replaceChildren(
    make("button", { onclick: () => dialog.close() }, "Close"),
    make("b", {}, label), make("br", {}),
    make("small", {}, `${ra0}, ${dec0} · ${Number((field * 60).toPrecision(3))}′ wide · sources: ${seen}`),
    canvas,
    make("a", { href: addresses[row].split("#")[0], target: "_blank", rel: "noreferrer" }, "Open in Aladin Lite (online)"));
  dialog.showModal();
}
