// From a stage's pairs (pfp/_plots/viewer_payload.py) to traces, and from traces to something quick to draw.
const LAYER = 250; // lines to a trace: within one, faint lines do not add up where they cross
const UNMATCHED = "#8a919c";
const AXES = ["x", "y", "z"];

/** The reverse of pfp/_plots/packing.py. */
function unpacked(text, pictures = {}) {
  const { arrays, content } = JSON.parse(text);
  const decoded = arrays.map(([kind, base64]) => {
    const binary = atob(base64);
    const bytes = new Uint8Array(binary.length);
    for (let k = 0; k < bytes.length; k++) bytes[k] = binary.charCodeAt(k);
    return new (kind === "<f4" ? Float32Array : Int32Array)(bytes.buffer);
  });
  const restored = (item) => {
    if (item === null || typeof item !== "object") return item;
    if ("$array" in item) return decoded[item.$array];
    if ("$picture" in item) return pictures[item.$picture];
    for (const key in item) item[key] = restored(item[key]);
    return item;
  };
  return restored(content);
}

/** A trace through the `rows` of each of these lists of columns in turn; null leaves a gap. */
function through(rows, lists, style) {
  const trace = { type: lists[0].length === 3 ? "scatter3d" : "scatter", ...style };
  lists[0].forEach((_, axis) => {
    const values = (trace[AXES[axis]] = new Float32Array(rows.length * lists.length));
    rows.forEach((row, k) => lists.forEach((list, j) => (values[k * lists.length + j] = list?.[axis][row] ?? NaN)));
  });
  return trace;
}

function pairLines(pairs, share, judged, small, clickable) {
  const { starts, ends, hovers } = pairs;
  const { count, ink } = pairs.shares[share];
  const [width, opacity] = ink[+small];
  const solid = starts.length === 3 && !small; // WebGL draws lines thinner and dots larger
  return ((judged && pairs.truth) || pairs.confidence).flatMap(([name, color, members]) => {
    const rows = Array.from(members.filter((row) => row < count));
    const layers = Math.ceil(rows.length / LAYER);
    const line = { color, width: width * (solid ? 1.5 : 1) };
    const style = { name, mode: "lines", meta: "lines", line, opacity, hoverinfo: solid && clickable ? "none" : "skip" };
    const strokes = Array.from({ length: layers }, (_, layer) =>
      through(rows.filter((_, k) => k % layers === layer), [starts, ends, null], style),
    );
    if (small || !rows.length) return strokes;
    const marker = { color, size: (1.5 + 2 * width) * (solid ? 0.45 : 1), line: { width: 0 } };
    const text = rows.flatMap((row) => [hovers[row], hovers[row]]);
    return [...strokes, through(rows, [starts, ends], { name, mode: "markers", marker, text, hoverinfo: "text", showlegend: true })];
  });
}

function pairColours(pairs, share, small) {
  const { count, dot } = pairs.shares[share];
  if (pairs.surfaces && !small) {
    return pairs.surfaces.map(([trace, nearest]) => {
      const color = Array.from(nearest, (row) => (row < count ? pairs.colours[row] : UNMATCHED));
      return trace.marker ? { ...trace, marker: { ...trace.marker, color } } : { ...trace, vertexcolor: color };
    });
  }
  const rows = Array.from(pairs.dotted.filter((row) => row < count)).reverse(); // the most confident on top
  const size = small ? 3 : dot * (pairs.starts.length === 3 ? 0.45 : 1);
  const marker = { color: rows.map((row) => pairs.colours[row]), size, line: { width: 0 } };
  const style = { mode: "markers", meta: "colours", marker, text: rows.map((row) => pairs.hovers[row]), hoverinfo: "text" };
  return rows.length ? [pairs.starts, pairs.ends].map((at) => through(rows, [at], style)) : [];
}

function colourOf({ color, colorscale }, k) {
  if (!colorscale) return typeof color === "string" ? color : color[k];
  const [dark, light] = colorscale.map(([, text]) => text.match(/\w\w/g).map((part) => parseInt(part, 16)));
  const level = Math.round(8 * color[k]) / 8;
  return `rgb(${dark.map((part, channel) => Math.round(part + level * (light[channel] - part)))})`;
}

/** A trace seen from the front, as one SVG path for each colour. A dot is a line of no length, with round ends. */
function strokesOf(trace) {
  const { x, line, marker, opacity = 1 } = trace;
  const y = trace.z ?? trace.y;
  const at = (k) => `${x[k].toFixed(4)},${y[k].toFixed(4)}`;
  const [step, reach] = trace.mode === "lines" ? [3, 1] : [1, 0];
  const paths = new Map();
  for (let k = 0; k < x.length; k += step) {
    if (Number.isNaN(x[k] + x[k + reach])) continue;
    const color = reach ? line.color : colourOf(marker, k);
    paths.set(color, `${paths.get(color) ?? ""}M${at(k)}L${at(k + reach)}`);
  }
  return Array.from(paths, ([color, path]) => ({ path, opacity, line: { color, width: reach ? line.width : marker.size } }));
}

/**
 * Plotly makes an element for each segment and each marker, and thousands take seconds. So flat traces are
 * drawn as shapes, which have one path each, and stay only to answer the pointer.
 */
function quickened(traces) {
  const plain = (trace) => trace.type === "scatter" && (trace.mode === "lines" || (trace.mode === "markers" && !trace.marker.symbol));
  const shape = { type: "path", xref: "x", yref: "y", layer: "between" };
  return {
    shapes: traces.filter(plain).flatMap((trace) => strokesOf(trace).map((stroke) => ({ ...shape, ...stroke, name: trace.meta }))),
    traces: traces.map((trace) => (plain(trace) ? { ...trace, mode: "none", marker: {} } : trace)),
  };
}

/** The same without Plotly, for the thumbnails and until Plotly has arrived. */
function stillPicture({ traces, layout }, over) {
  const node = (tag, attributes, children = []) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const name in attributes) made.setAttribute(name, attributes[name]);
    made.append(...children);
    return made;
  };
  const [[left, right], [bottom, top]] = [layout.xaxis.range, layout.yaxis.range];
  const up = Math.sign(bottom - top);
  const pictures = (layout.images ?? []).map(({ source, x, y, sizex, sizey }) =>
    node("image", { href: source, x, y, width: sizex, height: sizey, preserveAspectRatio: "none" }),
  );
  const paths = [...traces, ...over].flatMap((trace) =>
    strokesOf(trace).map(({ path, opacity, line }) =>
      node("path", { d: path, class: trace.meta ?? "", stroke: line.color, "stroke-width": line.width, "stroke-opacity": opacity }),
    ),
  );
  const viewBox = [left, up * top, right - left, Math.abs(bottom - top)].join(" ");
  return node("svg", { viewBox, class: "still" }, [...pictures, node("g", { transform: `scale(1,${up})` }, paths)]);
}
