"use strict";

const find = selector => document.querySelector(selector);
const count = number => number.toLocaleString("en");

/** An element whose children are elements or plain text. Nothing is ever parsed as HTML. */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. */
function csvLine(cells, delimiter) {
  const guard = text => /^'*\s*[-=+@]/.test(text) && !/^[-+]\d+\.?\d*(E[-+]\d+)?$/.test(text) ? `'${text}` : text;
  const quote = text => /[",;|#\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  return cells.map(cell => quote(guard(cell))).join(delimiter) + "\n";
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
