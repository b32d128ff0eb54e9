// The two graphs, each on a ring, with lines between them for pairs or for the entries of X.

const MAX_WEIGHTS_SHOWN = 12; // edges of one graph; beyond that the numbers would cover each other
const MIN_BELIEF_SHOWN = 0.04; // of the largest
const MIN_RADIUS = 9; // pixels

/** Lay one graph's nodes on a ring, as rounded boxes {x, y, rx, ry} that are wide enough for their texts. */
function placeNodes(texts, side, width, height, radius, fontSize) {
  const halfWidths = texts.map((text) => Math.max(radius, 0.27 * fontSize * [...text].length + 6));
  const ringHeight = height / 2 - radius - 4;
  const ringWidth = Math.min(0.225 * width - Math.max(...halfWidths) - 3, 1.25 * ringHeight);
  return halfWidths.map((rx, k) => {
    // One ring is turned a little, so that the lines between the two do not run together.
    const angle = (2 * Math.PI * (k + (side ? 0.3 : 0.08))) / texts.length;
    const x = width * (side ? 0.765 : 0.235) + ringWidth * Math.sin(angle);
    return { x, y: height / 2 - ringHeight * Math.cos(angle), rx, ry: radius };
  });
}

function isCrowded(boxes) {
  const overlap = (p, q) => Math.abs(p.x - q.x) < p.rx + q.rx + 2 && Math.abs(p.y - q.y) < 0.85 * (p.ry + q.ry);
  return boxes.some((box, k) => boxes.slice(k + 1).some((other) => overlap(box, other)));
}

/** Lay out both graphs, with the largest nodes and the longest labels at which no node covers another. */
function layOutGraphs(graphs, width, height) {
  const count = Math.max(...graphs.map(({ labels }) => labels.length));
  let radius = Math.max(MIN_RADIUS, Math.min(28, height / 9, (0.95 * Math.min(height, 0.45 * width)) / (count + 3)));
  for (let length = 10; ; length--, radius = Math.max(MIN_RADIUS, 0.93 * radius)) {
    const texts = graphs.map(({ labels }) => labels.map((label) => shorten(label, length)));
    const fontSize = Math.max(12, radius * (texts.flat().some((text) => text.length > 3) ? 0.85 : 1.2));
    const places = texts.map((own, side) => placeNodes(own, side, width, height, radius, fontSize));
    if (length === 3 || !places.some(isCrowded)) return { texts, fontSize, places };
  }
}

function drawLine(from, to, attributes) {
  return svg("line", { x1: from.x, y1: from.y, x2: to.x, y2: to.y, ...attributes });
}

function drawLabel({ x, y, rx, ry }, text, fontSize) {
  return [svg("rect", { x: x - rx, y: y - ry, width: 2 * rx, height: 2 * ry, rx: ry }), svg("text", { x, y, "font-size": fontSize }, text)];
}

function drawEdges({ labels, weights }, places, conserved, lit, fontSize) {
  const edges = weights.flatMap((row, i) => row.flatMap((weight, j) => (weight && i < j ? [[i, j, weight]] : [])));
  const heaviest = Math.max(...edges.map((edge) => edge[2]));
  const showsWeights = edges.some((edge) => edge[2] !== 1) && edges.length <= MAX_WEIGHTS_SHOWN;
  const lines = edges.map(([i, j, weight]) => {
    const isLit = isAmong(lit, i, j) || isAmong(lit, j, i);
    const verdict = conserved && (conserved[i][j] ? "kept" : "lost");
    return drawLine(places[i], places[j], {
      class: ["edge", verdict, isLit && "lit"],
      "data-edge": `${labels[i]}-${labels[j]}`,
      "stroke-width": (2 + (2 * weight) / heaviest) * (isLit ? 1.6 : 1),
    });
  });
  const numbers = (showsWeights ? edges : []).map(([i, j, weight]) => {
    const [x, y] = ["x", "y"].map((axis) => 0.56 * places[i][axis] + 0.44 * places[j][axis]); // diagonals cross halfway
    const text = spellWeight(weight);
    const box = { x, y, rx: 0.3 * fontSize * text.length, ry: 0.55 * fontSize };
    return svg("g", { class: "weight" }, drawLabel(box, text, fontSize));
  });
  return [lines, numbers];
}

function drawLinks({ pairs, X, litPairs, newest }, [a, b]) {
  if (litPairs) return litPairs.map(([i, j]) => drawLine(a[i], b[j], { class: "link lit" }));
  if (pairs) return pairs.map(([i, j]) => drawLine(a[i], b[j], { class: ["link pair", isAmong(newest, i, j) && "lit"] }));
  if (!X) return [];
  // While X is nearly flat, nothing stands out.
  const top = Math.max(Math.max(...X.flat()), 3 * Math.min(...X.flat())) || 1;
  return X.map((row, i) =>
    row.map((value, j) => {
      const share = value / top;
      const style = { class: "link belief", "stroke-width": 0.5 + 2.5 * share, opacity: 0.08 + 0.8 * share ** 2 };
      return share > MIN_BELIEF_SHOWN && drawLine(a[i], b[j], style);
    }),
  );
}

/**
 * Draw both graphs to fill `box`. `marks` may hold: pairs, newest, conserved, X, litEdges, litPairs, litNodes
 * (as [side, node]), isShaded and onclick(side, node).
 */
function drawGraphs(box, graphs, marks) {
  const { clientWidth: width, clientHeight: height } = box;
  const { texts, fontSize, places } = layOutGraphs(graphs, width, height);
  const edges = graphs.map((graph, side) =>
    drawEdges(graph, places[side], marks.conserved?.[side], marks.litEdges?.[side], Math.max(14, 0.8 * fontSize)),
  );
  const nodes = graphs.map(({ labels, shades }, side) =>
    labels.map((label, node) => {
      const light = Math.round(100 * Math.min(1, Math.max(0, shades[node])));
      const choose = () => marks.onclick(side, node);
      const handlers = marks.onclick && {
        role: "button", tabindex: 0, onclick: choose,
        onkeydown: (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), choose()),
      };
      return svg(
        "g",
        {
          class: ["node", isAmong(marks.litNodes, side, node) && "lit"], "aria-label": label, "data-focus": `node ${side} ${node}`,
          style: marks.isShaded && `--node: hsl(0 0% ${light}%); --label: ${light < 50 ? "white" : "black"}`, ...handlers,
        },
        svg("title", {}, label),
        drawLabel(places[side][node], texts[side][node], fontSize),
      );
    }),
  );
  box.replaceChildren(svg("svg", { width, height }, drawLinks(marks, places), edges, nodes));
}
