// A matrix as a table of numbers, and the sum behind one of its cells.

const MAX_TERMS_SHOWN = 12;
const MAX_NAMED_TERMS = 4;

/** Choose how to spell a matrix's cells. Those of larger graphs must be short to stay large. */
function chooseSpelling(name, values, size) {
  if (name === "A" || name === "B") return spellWeight;
  if (size <= 5) return (value) => spell(value, 3);
  const decimals = Math.max(...values.flat().map(Math.abs)) < 0.1 ? 3 : 2;
  return (value) => spell(value, decimals).replace(/^(−?)0\./, "$1.");
}

/** Measure, in digits, the widest cell that any of these matrices has, so that no step moves the columns. */
function measureCells(name, matrices, size) {
  const measure = (values) => {
    const texts = values.flat().map(chooseSpelling(name, values, size));
    return Math.max(...texts.map((text) => text.length - (text.includes(".") ? 0.5 : 0)));
  };
  return Math.max(1, ...matrices.map(measure));
}

/**
 * Draw a matrix, or with no `values` its empty cells. `classify(i, j)` gives a cell's classes, and `sums` are
 * those of the rows and of the columns.
 */
function drawMatrix({ name, title, rows, columns, values, digits, sums, classes, classify, onclick }) {
  const spellCell = values && chooseSpelling(name, values, Math.max(rows.length, columns.length));
  const flat = values?.flat() ?? [0];
  const top = Math.max(...flat.map(Math.abs), 3 * Math.min(...flat)) || 1;
  const isUpright = columns.every((label) => [...label].length <= Math.max(2, digits + 1));
  const drawHeader = (label, scope) => html("th", { scope, title: label }, html("span", {}, shorten(label, 7)));
  const drawSum = (sum) => html("td", { class: "sum" }, spell(sum, 2));
  const drawCell = (i, j) => {
    const value = values?.[i][j];
    const attributes = {
      class: [value < 0 && "negative", value === 0 && "zero", ...classify(i, j)],
      style: `--share: ${Math.round((100 * Math.abs(value ?? 0)) / top)}`,
      title: values && `${name}[${rows[i]}, ${columns[j]}] = ${value}`,
      "data-cell": `${i},${j}`,
    };
    return html("td", attributes, html("span", {}, values && spellCell(value)));
  };
  const choose = ({ target }) => {
    const cell = target.closest("[data-cell]")?.dataset.cell;
    if (cell) onclick(name, ...cell.split(",").map(Number));
  };
  return html(
    "table",
    { class: ["matrix", !isUpright && "turned", ...classes], "data-matrix": name, style: `--digits: ${digits}`, onclick: choose },
    html("caption", {}, title),
    html("tr", {}, html("td"), columns.map((label) => drawHeader(label, "col")), sums && html("th", {}, "sum")),
    rows.map((label, i) => html("tr", {}, drawHeader(label, "row"), columns.map((_, j) => drawCell(i, j)), sums && drawSum(sums[0][i]))),
    sums && html("tr", {}, html("th", {}, "sum"), sums[1].map(drawSum)),
  );
}

/** List what adds to (AXB)[i, j]: the edges i–k of A, the edges l–j of B, and the entries [k, l] of X. */
function listTerms([a, b], i, j) {
  const listNeighbours = (row) => row.flatMap((weight, node) => (weight ? [node] : []));
  const [ofA, ofB] = [listNeighbours(a.weights[i]), listNeighbours(b.weights[j])];
  return { A: ofA.map((k) => [i, k]), B: ofB.map((l) => [l, j]), X: ofA.flatMap((k) => ofB.map((l) => [k, l])) };
}

/** Write out the sum for a cell of the gradient. Its total is the run's own, `value`. */
function writeGradientSum({ graphs, K, lambda }, X, i, j, value) {
  const [a, b] = graphs;
  const attribute = `K[${a.labels[i]}, ${b.labels[j]}]`;
  if (lambda === "∞") return `${attribute} = ${spell(value)}`;
  const cells = listTerms(graphs, i, j).X;
  const weigh = ([k, l], text) => {
    const [left, right] = [a.weights[i][k], b.weights[l][j]];
    return left === 1 && right === 1 ? text : `${spellWeight(left)}×${text}×${spellWeight(right)}`;
  };
  const names = cells.map(([k, l]) => weigh([k, l], `X[${shorten(a.labels[k], 9)}, ${shorten(b.labels[l], 9)}]`));
  const numbers = cells.slice(0, MAX_TERMS_SHOWN).map(([k, l]) => weigh([k, l], spell(X[k][l])));
  if (cells.length > MAX_TERMS_SHOWN) numbers.push(`… (${cells.length} terms)`);
  if (lambda) {
    names.push(`λ ${attribute}`);
    numbers.push(`${lambda}×${spell(K[i][j])}`);
  }
  if (!numbers.length) return "0, since one of the two has no neighbour";
  const sides = [names.length <= MAX_NAMED_TERMS && names.join(" + "), numbers.join(" + "), spell(value)];
  return [...new Set(sides.filter(Boolean))].join(" = ");
}
