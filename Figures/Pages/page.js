"use strict";

const find = selector => document.querySelector(selector);
const count = number => number.toLocaleString("en");

/** An element whose children are elements or plain text. Nothing is ever parsed as HTML. */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** A number with a decimal point or comma. Any other text gives NaN. */
function readNumber(typed) {
  const text = typed.trim().replace(",", ".").replace("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. */
const formula = /^'*\s*[-=+@]/;
const guardFormula = text => formula.test(text) && !/^[-+]\d+\.?\d*(E[-+]\d+)?$/.test(text) ? `'${text}` : text;

function csvLine(cells, delimiter, guard = guardFormula) {
  const quote = text => /[",;|#\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  return cells.map(cell => quote(guard(cell))).join(delimiter) + "\n";
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
