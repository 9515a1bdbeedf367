"use strict";
// What the scripts share: undoing the packing of sequence.py, and drawing.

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

const figure = (value, decimals = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  element.textContent = text;
  return parent.appendChild(element);
}
