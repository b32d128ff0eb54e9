// What stands on the board in each chapter. `board` holds the lesson, the step and what is selected.

const MATRIX_TITLES = { A: "A", B: "B", K: "K, how alike", X: "X", G: "G, the gradient", Y: "Y, its projection" };
const INNER_LINES = ["shift", "clip"];

function drawRow(...children) {
  return html("div", { class: "row" }, children);
}

function drawColumn(...children) {
  return html("div", { class: "column" }, children);
}

function drawListing({ lesson, frame }) {
  const drawStatement = ([name, text]) =>
    html("li", { class: INNER_LINES.includes(name) && "inner", "aria-current": frame.lines.includes(name) && "step" }, text);
  const parameters = html("p", {}, `α = ${lesson.alpha}, λ = ${lesson.lambda}`);
  return html("div", { class: "listing" }, html("ol", { "aria-label": "The algorithm" }, lesson.listing.map(drawStatement)), parameters);
}

/** Draw one of the frame's matrices, or A, B or K. `lit` are cells to light, and `more` overrides the rest. */
function drawNamedMatrix(board, name, lit, more = {}) {
  const { lesson, frame, selected } = board;
  const asked = board.isAskedFor(name) ? [lesson.asked.cell] : [];
  const [rows, columns] = board.listLabels(name);
  const classify = (i, j) => [
    isAmong(lit, i, j) && "lit",
    isAmong(asked, i, j) && "asked",
    selected?.name === name && selected.i === i && selected.j === j && "selected",
    ...(more.classify?.(i, j) ?? []),
  ];
  return drawMatrix({
    name, rows, columns, title: MATRIX_TITLES[name], values: board.getMatrix(name), digits: board.countDigits(name),
    classes: [frame.result === name && "current"], onclick: (...cell) => board.chooseCell(...cell), ...more, classify,
  });
}

function drawEditing(board) {
  const [side, node] = board.held ?? [];
  return ["A", "B"].map((name, own) => {
    const count = board.lesson.graphs[own].labels.length;
    const edit = (kind, ...nodes) => () => board.edit(kind, own, nodes);
    return html(
      "div",
      { class: "group", role: "group", "aria-label": `Graph ${name}` },
      html("b", {}, name),
      button("Add a node", edit("add_node"), { "data-focus": `add ${name}` }),
      button("Remove one", edit("remove_node", side === own ? node : count - 1), { title: "The selected node, or else the last" }),
      button("Clear edges", edit("remove_edges")),
    );
  });
}

function drawMatchingChapter(board) {
  const { lesson, frame, isEditing } = board;
  const answers = lesson.frames.map(({ title, error }, step) =>
    button([`${title}: error `, html("b", {}, error)], () => board.show(step), { "aria-pressed": String(step === board.step) }),
  );
  const editing = button(isEditing ? "Done" : "Edit the graphs", () => board.toggleEditing(), {
    class: ["last", isEditing && "primary"], disabled: !lesson.is_editable, "data-focus": "edit",
  });
  const legend = html(
    "p", { class: "legend" },
    html("i", { class: "pair" }), "partners", html("i", { class: "kept" }), "edge conserved", html("i", { class: "lost" }), "not conserved",
  );
  const marks = { litNodes: board.held && [board.held], onclick: (...node) => board.chooseNode(...node) };
  return {
    rows: [
      html("div", { class: "tools" }, isEditing ? drawEditing(board) : answers, !board.isAsking && editing),
      drawRow(
        drawColumn(html("div", { class: "graphs large" }), !isEditing && legend),
        drawColumn(drawNamedMatrix(board, "A"), drawNamedMatrix(board, "B")),
      ),
    ],
    marks: isEditing ? marks : { ...marks, pairs: frame.pairs, conserved: frame.conserved },
  };
}

function drawIterationsChapter(board) {
  const { lesson, frame, selected } = board;
  const holdsProduct = ["G", "Y"].includes(frame.result); // after that X has moved on
  const terms = selected?.name === "G" && holdsProduct ? listTerms(lesson.graphs, selected.i, selected.j) : null;
  const drawSign = (text) => html("span", { class: ["sign", !holdsProduct && "faint"] }, text);
  const [A, X, B, G, Y] = [..."AXBGY"].map((name) => drawNamedMatrix(board, name, name === "X" && frame.pairs ? frame.pairs : terms?.[name]));
  return {
    rows: [
      drawRow(A, drawSign("×"), X, drawSign("×"), B, drawSign(lesson.lambda ? "→" : "="), G),
      drawRow(html("div", { class: "graphs" }), drawListing(board), Y),
    ],
    marks: {
      X: board.getMatrix("X"), pairs: frame.pairs, conserved: frame.conserved,
      ...(terms && { litEdges: [terms.A, terms.B], litPairs: terms.X, litNodes: [[0, selected.i], [1, selected.j]] }),
    },
  };
}

function drawProjectionChapter(board) {
  const { lesson, frame } = board;
  const options = Array.from({ length: lesson.iterations }, (_, k) => html("option", { selected: k + 1 === lesson.iteration }, String(k + 1)));
  const onchange = ({ target }) => board.tell({ iteration: Number(target.value) });
  const picker = html("label", { class: "tools" }, "Iteration", html("select", { onchange, disabled: board.isAsking }, options));
  return { rows: [drawRow(drawNamedMatrix(board, "Y", null, { sums: frame.sums, title: "Y" }), drawColumn(picker, drawListing(board)))] };
}

function drawRoundingChapter(board) {
  const { pairs = [], tied, conserved } = board.frame;
  const newest = pairs.slice(-1);
  const classify = (i, j) => {
    if (isAmong(pairs, i, j)) return ["picked"];
    return [pairs.some(([row, column]) => row === i || column === j) && "struck", isAmong(tied, i, j) && "tied"];
  };
  return {
    rows: [drawRow(drawNamedMatrix(board, "X", newest, { classify }), drawColumn(html("div", { class: "graphs" }), drawListing(board)))],
    marks: { pairs, newest, conserved },
  };
}

function drawParametersChapter(board) {
  const { pairs, conserved } = board.frame;
  const X = drawNamedMatrix(board, "X", null, { classify: (i, j) => [isAmong(pairs, i, j) && "picked"] });
  return { rows: [drawRow(html("div", { class: "graphs" }), drawNamedMatrix(board, "K"), X)], marks: { pairs, conserved, isShaded: true } };
}

const CHAPTERS = {
  matching: drawMatchingChapter,
  iterations: drawIterationsChapter,
  projection: drawProjectionChapter,
  rounding: drawRoundingChapter,
  parameters: drawParametersChapter,
};

/** Say where the selected cell's value comes from. */
function explainCell(board) {
  const { lesson, frame, selected: { name, i, j } } = board;
  const value = board.getMatrix(name)?.[i][j];
  if (value === undefined) return null;
  const [rows, columns] = board.listLabels(name);
  let sum = spell(value);
  if (name === "G" && ["G", "Y"].includes(frame.result)) {
    sum = writeGradientSum(lesson, board.getMatrix("X"), i, j, value);
  } else if (name === "X" && frame.lines.includes("mix")) {
    const [before, target] = [board.getMatrix("X", board.step - 1), board.getMatrix("Y")].map((values) => spell(values[i][j]));
    sum = `(1 − ${lesson.alpha}) × ${before} + ${lesson.alpha} × ${target} = ${sum}`;
  }
  return `${name}[${rows[i]}, ${columns[j]}] = ${sum}`;
}
