// Building elements and spelling numbers. Every text goes in as a text node, so a label is never markup.

function fillElement(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "class") element.setAttribute(name, [value].flat().filter(Boolean).join(" "));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fillElement(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fillElement(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/** Cut a label to this many characters. A number at its end stays, since it may be all that tells two apart. */
function shorten(label, length) {
  const characters = [...label];
  if (characters.length <= length) return label;
  const [number] = label.match(/\d{0,2}$/);
  return `${characters.slice(0, length - 1 - number.length).join("")}…${number}`;
}

/** Spell a number with at most this many decimals; a large one gets fewer. */
function spell(value, decimals = 4) {
  const size = Math.abs(value);
  if (size >= 1e5) return value.toExponential(1).replace("+", "").replace("-", "−");
  const kept = Math.max(0, decimals - Math.max(0, Math.floor(Math.log10(size))));
  return String(Number(value.toFixed(kept))).replace("-", "−");
}

/** Spell an edge's weight, which is never so small that it reads as no edge. */
function spellWeight(weight) {
  return weight && weight < 0.1 ? String(Number(weight.toPrecision(2))) : spell(weight, 3);
}

function isAmong(cells, i, j) {
  return Boolean(cells?.some(([row, column]) => row === i && column === j));
}
