// The two graphs, each on a ring, with lines between them for pairs or for the entries of X.

const MAX_WEIGHTS_SHOWN = 12; // edges of one graph; beyond that the numbers would cover each other
const MIN_BELIEF_SHOWN = 0.04; // of the largest

function placeNodes(graphs, width, height, radius, halfWidths) {
  return graphs.map(({ labels }, side) => {
    const margin = Math.max(...halfWidths[side]) + 3;
    const ry = height / 2 - radius - 4;
    const rx = Math.min(0.225 * width - margin, 1.25 * ry);
    const centre = width * (side ? 0.765 : 0.235);
    // One ring is turned a little, so that the lines between the two do not run together.
    const angles = labels.map((_, k) => (2 * Math.PI * (k + (side ? 0.3 : 0.08))) / labels.length);
    return angles.map((angle) => [centre + rx * Math.sin(angle), height / 2 - ry * Math.cos(angle)]);
  });
}

function drawLine([x1, y1], [x2, y2], attributes) {
  return svg("line", { x1, y1, x2, y2, ...attributes });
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
    const [x, y] = [0, 1].map((axis) => 0.56 * places[i][axis] + 0.44 * places[j][axis]); // diagonals cross halfway
    return svg("text", { class: "weight", x, y, "font-size": fontSize }, spellWeight(weight));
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
  const count = Math.max(...graphs.map(({ labels }) => labels.length));
  const radius = Math.max(10, Math.min(28, height / 9, (0.95 * Math.min(height, 0.45 * width)) / (count + 3)));
  const texts = graphs.map(({ labels }) => labels.map((label) => shorten(label, count > 6 ? 6 : 9)));
  const fontSize = radius * (texts.flat().some((text) => text.length > 3) ? 0.85 : 1.2);
  const halfWidths = texts.map((own) => own.map((text) => Math.max(radius, 0.29 * fontSize * [...text].length + 6)));
  const places = placeNodes(graphs, width, height, radius, halfWidths);
  const edges = graphs.map((graph, side) =>
    drawEdges(graph, places[side], marks.conserved?.[side], marks.litEdges?.[side], Math.max(14, 0.9 * radius)),
  );
  const nodes = graphs.map(({ labels, shades }, side) =>
    labels.map((label, node) => {
      const [x, y] = places[side][node];
      const half = halfWidths[side][node];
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
        svg("rect", { x: x - half, y: y - radius, width: 2 * half, height: 2 * radius, rx: radius }),
        svg("text", { x, y, "font-size": fontSize }, texts[side][node]),
      );
    }),
  );
  box.replaceChildren(svg("svg", { width, height }, drawLinks(marks, places), edges, nodes));
}
