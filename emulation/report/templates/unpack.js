"use strict";
// What the scripts share: undoing the packing of sequence.py, names, buttons and drawing.

const BS = -1, EVERYONE = -2, MAX_NAME_LETTERS = 12, LETTER_PX = 7.5;
const byId = (id) => document.getElementById(id);
const storedIn = (id) => JSON.parse(byId(id).textContent);
const ids = storedIn("ids");

const fullName = (node) => (node === BS ? "the BS" : `UE ${ids[node]}`);

function shortName(node, most = MAX_NAME_LETTERS) {
  const letters = [...(node === BS ? "BS" : ids[node])];
  if (letters.length > most) letters.splice(most - 1, Infinity, "…");
  return letters.join("");
}

// A button that is really disabled would lose the keyboard's focus.
const setUsable = (button, usable) => button.setAttribute("aria-disabled", !usable);

function onUse(button, action) {
  button.addEventListener("click", () => button.getAttribute("aria-disabled") === "true" || action());
}

async function inflate(text, Column) {
  const deflated = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = Column.BYTES_PER_ELEMENT, length = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let row = 0; row < length; row++) bytes[row * width + plane] = planes[plane * length + row];
  }
  return new Column(bytes.buffer);
}

// One typed array a column.
async function columns({ integers, floats }) {
  const table = {};
  for (const [packed, Column] of [[integers, Int32Array], [floats, Float32Array]]) {
    for (const name in packed) table[name] = await inflate(packed[name], Column);
  }
  return table;
}

// By the number of decimals. To make one takes far longer than to use it.
const formats = [];

function figure(value, decimals = 0) {
  formats[decimals] ??= new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return formats[decimals].format(value);
}

const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  element.textContent = text;
  return parent.appendChild(element);
}
