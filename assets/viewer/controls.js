// The viewer's buttons and words. Its parts are named as Streamlit names keyed elements, st-key-NAME, so
// that styles and tests find both alike. Text is only ever set as text.

function element(kind, properties = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children.flat().filter(Boolean));
  return made;
}

/** Whether `basis` differs from what this node was last drawn from. */
function isOutdated(node, ...basis) {
  const before = node.basis;
  node.basis = JSON.stringify(basis);
  return node.basis !== before;
}

/** Leaves a node alone while its basis stays, so that the keyboard keeps its place. */
function fill(node, basis, build) {
  if (isOutdated(node, basis)) node.replaceChildren(...[build()].flat().filter(Boolean));
}

function choice(kind, name, value, properties, ...children) {
  return element(`button${kind}`, { type: "button", name, value, ...properties }, ...children);
}

function badge(text, kind = "") {
  return text && element(`small.badge${kind}`, {}, text);
}

function stageCards(cards) {
  return Object.entries(cards).map(([name, { title, about, figure, words, change, lacking }]) => {
    const arrow = change && `${change > 0 ? "▲" : "▼"} ${Math.abs(change).toLocaleString("en")}`;
    return choice(
      `.st-key-stage_${name}`, "stage", name, { title: about, disabled: !!lacking },
      element("em", {}, title), element("strong", {}, figure), element("span", {}, ` ${words} `), badge(arrow),
    );
  });
}

/** A row of buttons. `options` gives each value its words and its tooltip. */
function segments(name, label, options) {
  const buttons = Object.entries(options).map(([value, [words, title]]) => choice("", name, value, { title }, words));
  return element(`div.segments.st-key-control_${name}-`, { role: "group", ariaLabel: label }, buttons);
}

function toggle(name, label, title) {
  return element(`label.st-key-control_${name}-`, { title }, element("input", { type: "checkbox", name }), label);
}

function toolbar({ views, tools, truth, turns }) {
  const plain = Object.fromEntries(Object.entries(views).map(([view, title]) => [view, [title, HINTS[view]]]));
  return [
    segments("view", "View", plain),
    "overlay" in views && segments("overlay", "Overlay", MODES),
    Object.keys(tools).length > 1 && segments("tool", "A click", tools),
    toggle("truth", truth, "Off: colour by confidence."),
    turns && toggle("turn", "Face alike", "Rotates the second cloud, for display only, so that right lines run parallel."),
  ];
}

function shareButtons() {
  return [10, 20, 100].map((share) =>
    choice(
      `.st-key-view_${share}`, "share", share, {},
      element("span", {}, element("b", {}, `${share}%`), " of the pairs"), element("div"),
    ),
  );
}

function sliders(listed) {
  return listed.map(({ name, label, steps, at }) => {
    const shown = element("output", {}, steps[at][1]);
    const input = element("input", { type: "range", name, max: steps.length - 1, value: at, steps });
    input.oninput = () => (shown.textContent = steps[input.value][1]);
    return element("label", {}, label, input, shown);
  });
}

function legendKeys(entries, hidden) {
  return entries.map(([name, colour]) =>
    choice("", "legend", name, { ariaPressed: !hidden.has(name) }, element("i", { style: `background: ${colour}` }), name),
  );
}

function figureList(figures) {
  return figures.map(([label, value, change, title]) =>
    element("div", { title }, element("dt", {}, label), element("dd", {}, element("span", {}, value), " ", badge(change))),
  );
}

/** The viewer's nodes by name, with `root` around them. */
function skeleton() {
  const nodes = {};
  const part = (tag, name, ...children) => (nodes[name] = element(`${tag}.st-key-${name}`, {}, ...children));
  nodes.plot = element("div");
  nodes.still = element("div");
  nodes.pause = choice("", "pause", "", {});
  nodes.frame = element("input", { type: "range", name: "frame", ariaLabel: "Iteration" });
  nodes.caption = element("output");
  nodes.sentence = element("p.quiet");
  nodes.root = element(
    "div.viewer", {},
    part("div", "toolbar"),
    element(
      "div.main", {},
      part("div", "lines", nodes.still, nodes.plot),
      element("div.key", {}, part("span", "legend"), part("span", "hint")),
      part("div", "playback", nodes.pause, nodes.frame, nodes.caption),
    ),
    part(
      "div", "why",
      element("h4", {}, "Why this pair?", choice(".st-key-close_why", "why", "", { ariaLabel: "Close" }, "✕")),
      part("div", "close_up", element("div")), nodes.sentence, part("div", "candidates", element("div")),
    ),
    element("div.staging", {}, part("div", "stages"), part("p", "lesson")),
    element(
      "div.strip", {},
      part("div", "control_share-", shareButtons()), part("div", "sliders"),
      part("div", "convergence", element("div")), part("dl", "figures"),
    ),
  );
  return nodes;
}
