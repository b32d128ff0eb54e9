// The first screen of the Match page; pfp/_ui/result/viewer.py is its other half. What only changes the
// drawing is drawn at once, and told to the server afterwards, for the address.
const HINTS = {
  lines: "A line joins each pair.",
  overlay: "One input laid over the other.",
  graphs: "The graphs that the solver matched.",
  colours: "Partners have the same colour, so a right match paints both sides alike.",
  agreement: "Where the two pictures look the same once one is laid over the other.",
  play: "Each frame is the answer had the run ended there. A line is as firm as X is.",
};
const CLEAR = "rgba(0,0,0,0)";
const parts = {}; // as the server last sent them
let viewer = null;

const painted = () => new Promise((done) => (document.hidden ? setTimeout(done) : requestAnimationFrame(() => setTimeout(done))));

/** A part's content, if it belongs to the result that the viewer has been told of. */
function content(name) {
  const part = parts[name];
  if (!part || (part.token && part.token !== parts.viewer.token)) return null;
  return (part.content ??= unpacked(part.text, name === "sheets" ? (content("pictures") ?? {}) : {}));
}

class Viewer {
  events = []; // that the server has not acknowledged
  hidden = new Set(); // names switched off in the legend
  inputs = null; // stands for the inputs that are drawn; events and the legend hold for those alone
  frame = 0;
  timer = null;

  constructor(parent) {
    this.nodes = skeleton();
    const { root, lines, frame } = this.nodes;
    this.overlay = new Overlay();
    this.overlay.hide();
    root.append(this.overlay.root);
    parent.append(root);
    root.onclick = ({ target }) => this.press(target.closest("button"));
    root.onchange = ({ target: { name, type, checked, steps, value } }) => {
      if (type === "checkbox" || steps) this.tell({ choose: { [name]: steps ? steps[value][0] : `${+checked}` } });
      else if (name in this.chosen) this.tell({ choose: { [name]: value } });
    };
    this.onKey = ({ key }) => key === "Escape" && this.chosen.tool === "pin" && this.tell({ cancel: true });
    document.addEventListener("keydown", this.onKey);
    frame.oninput = () => this.seek(+frame.value, false);
    this.resizing = new ResizeObserver(() => this.nodes.plot._fullLayout && this.update());
    this.resizing.observe(lines);
    this.fitting = new ResizeObserver(() => this.makeRoomForNotices());
  }

  close() {
    clearTimeout(this.timer);
    this.resizing.disconnect();
    this.fitting.disconnect();
    this.overlay.close();
    document.removeEventListener("keydown", this.onKey);
    for (const plot of this.nodes.root.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(plot);
    this.nodes.root.remove();
  }

  /** Notices above the viewer take their room from the figure, so that its controls stay on the screen. */
  makeRoomForNotices() {
    const notices = document.querySelector(".st-key-verdict");
    this.nodes.root.style.setProperty("--notices", `${notices?.offsetHeight ?? 0}px`);
  }

  get chosen() {
    const { chosen, inputs } = content("viewer");
    return Object.assign({}, chosen, ...this.events.filter((event) => event.inputs === inputs).map((event) => event.choose));
  }

  press(button) {
    if (!button?.name) return;
    const { name, value } = button;
    if (name === "pause") return this.seek(this.timer ? this.frame : (this.frame + 1) % content("viewer").play.frames.length, !this.timer);
    if (name === "legend") return this.hidden.delete(value) || this.hidden.add(value), this.update();
    const choose = { [name]: value || null };
    if (value === "play") choose.stage = "solver"; // which is what it plays
    if (name === "stage" && value !== "solver" && ["play", "agreement"].includes(this.chosen.view)) choose.view = "lines";
    this.autoplay = value === "play";
    this.tell({ choose });
  }

  async tell(event) {
    this.number = Math.max(this.number ?? 0, content("viewer").acknowledged) + 1;
    this.events.push({ ...event, inputs: this.inputs, number: this.number });
    await this.update();
    this.send("events", this.events);
  }

  seek(frame, playing) {
    clearTimeout(this.timer);
    const { frames, pace } = content("viewer").play ?? { frames: [] };
    this.frame = frame;
    this.timer = playing && frame + 1 < frames.length ? setTimeout(() => this.seek(frame + 1, true), pace) : null;
    this.update();
  }

  /** Draws what has changed, the large figure first. Calls that come meanwhile are answered by one more round. */
  update() {
    this.again = true;
    this.nodes.root.ariaBusy = true;
    return (this.updating ??= (async () => {
      try {
        await null; // parts that arrive together are drawn together
        while (this.again && this.nodes.root.isConnected) {
          this.again = false;
          const complete = await this.draw();
          this.nodes.root.ariaBusy = this.again || !complete || this.events.length > 0;
        }
      } finally {
        this.updating = null;
      }
    })());
  }

  async draw() {
    const [told, sheets] = [content("viewer"), content("sheets")];
    if (!sheets) return false;
    const sources = [parts.viewer.token, Object.keys(content("pictures") ?? {})]; // read now: pictures may arrive during a wait
    this.events = this.events.filter((event) => event.number > told.acknowledged);
    if (told.inputs !== this.inputs) this.hidden.clear();
    this.inputs = told.inputs;
    const notices = document.querySelector(".st-key-verdict"); // Streamlit replaces it when it fills or empties
    if (notices !== this.notices) this.makeRoomForNotices();
    if ((this.notices = notices)) this.fitting.observe(notices);
    const chosen = this.chosen;
    if (chosen.view === "overlay") return this.drawOverlay(told, chosen, sheets);
    this.overlay.hide();
    const answered = (...names) => names.every((name) => chosen[name] === told.chosen[name]);
    const why = answered("stage", "view", "tool") && chosen.why !== null ? told.why : null;
    const play = chosen.view === "play" ? told.play : null;
    if (play && this.autoplay) this.seek(0, !(this.autoplay = false));
    this.frame = play ? Math.min(this.frame, play.frames.length - 1) : 0;
    const pairs = sheets.stages[chosen.stage];
    const backdrops = sheets.backdrops[pairs.backdrop];
    const marks = answered("tool") && !play ? told.marks : [];
    const scene = this.scene(chosen, pairs, backdrops, why, play);
    this.drawControls(told, chosen, pairs, why, play);
    this.nodes.lines.style.setProperty("--aspect", sheets.aspect);
    if (!scene) return false; // the old figure stays until the new one has come
    const over = [...(why?.over ?? []), ...marks];
    const unchecked = chosen.stage !== "checked" && "checked" in sheets.stages && !play ? "These pairs are from before the check." : "";
    const hasNothingToAsk = chosen.tool === "why" && !pairs.hovers.length;
    const tip = chosen.view === "play" || hasNothingToAsk ? "" : (answered("tool") && told.hint) || (scene.hint ? "" : told.tools[chosen.tool]?.[1]);
    this.nodes.hint.textContent = [unchecked, scene.hint, tip, pairs.notes[chosen.view]].filter(Boolean).join(" ");
    this.drawLegend(chosen.view === "agreement" ? sheets.shades : [], [...scene.backdrop.traces, ...scene.traces, ...over]);
    if (!window.Plotly) await this.awaitPlotly(scene.backdrop.layout.scene ? backdrops.small : scene.backdrop, scene.traces);
    const basis = [sources, chosen.stage, chosen.view, chosen.share, chosen.truth, this.frame];
    if (await this.drawFigure(told, chosen, scene, over, [basis, play && told.chosen.truth, !!why])) await painted();
    if (this.again) return false;
    this.drawThumbnails(chosen, pairs, backdrops.small, sources);
    await this.drawCharts(told, why, play);
    return true;
  }

  async drawOverlay(told, chosen, sheets) {
    const sent = content("refined") ?? content("views")?.overlay;
    const pictures = sheets.backdrops[0].plain.layout.images?.map(({ source }) => source);
    const hasArrived = !!sent && !pictures?.includes(undefined);
    if (!hasArrived && !this.overlay.root.hidden) return false; // the old overlay stays until then
    this.drawControls(told, chosen, sheets.stages[chosen.stage], null, null);
    if (hasArrived) await this.overlay.show(sent, pictures, chosen, told);
    return hasArrived;
  }

  /** The inputs and what lies over them, or nothing while the server has yet to send it. */
  scene({ stage, view, share, truth, tool }, pairs, backdrops, why, play) {
    const hint = view === "lines" ? "" : HINTS[view];
    if (view === "play") return play && { backdrop: play.backdrop, traces: play.frames[this.frame][2], hint };
    if (view === "agreement") return { backdrop: backdrops.shaded, traces: [], hint };
    if (view === "graphs") {
      const graphs = why?.graphs ?? content("views")?.graphs[stage];
      return graphs && { backdrop: backdrops.quiet, traces: graphs[0], hint: graphs[1] };
    }
    let traces = view === "colours" ? pairColours(pairs, share, false) : pairLines(pairs, share, truth === "1", false, tool === "why");
    if (why) traces = traces.map((trace) => ({ ...trace, opacity: 0.3 * (trace.opacity ?? 1) }));
    const backdrop = why || view === "colours" ? backdrops.quiet : backdrops.plain;
    return { backdrop: view === "colours" && pairs.surfaces ? { ...backdrop, traces: [] } : backdrop, traces, hint };
  }

  drawControls(told, chosen, pairs, why, play) {
    const { nodes } = this;
    const { warning } = told.cards[chosen.stage];
    fill(nodes.stages, told.cards, () => stageCards(told.cards));
    nodes.lesson.textContent = warning || told.lesson;
    nodes.lesson.classList.toggle("warning", !!warning);
    fill(nodes.toolbar, [told.views, told.tools, told.truth, told.turns], () => toolbar(told));
    fill(nodes.sliders, told.sliders, () => sliders(told.sliders));
    fill(nodes.figures, told.figures, () => figureList(told.figures));
    for (const control of nodes.root.querySelectorAll("button, [type=checkbox]")) {
      if (control.type === "checkbox") control.checked = chosen[control.name] === "1";
      else if (control.name in told.chosen) control.ariaPressed = control.value === chosen[control.name];
      if (control.name === "share") control.title = `The most confident ${control.value}%: ${pairs.shares[control.value].pairs}`;
    }
    nodes.root.classList.toggle("example", told.is_example);
    nodes.root.classList.toggle("asking", !!why);
    nodes.root.dataset.view = chosen.view;
    nodes.root.dataset.tool = chosen.tool;
    nodes.toolbar.querySelector(".st-key-control_truth-").hidden = !pairs.truth || !pairs.hovers.length || !["lines", "play"].includes(chosen.view);
    nodes["control_share-"].hidden = !pairs.hovers.length || !["lines", "colours"].includes(chosen.view);
    [nodes.playback.hidden, nodes.why.hidden, nodes.convergence.hidden] = [!play, !why, !told.curves];
    if (play) {
      Object.assign(nodes.frame, { max: play.frames.length - 1, value: this.frame });
      nodes.pause.textContent = this.timer ? "Pause" : "Play";
      nodes.caption.textContent = play.frames[this.frame][1];
    }
  }

  drawLegend(given, traces) {
    const named = traces.filter((trace) => trace.name && trace.x.length && (trace.showlegend || trace.meta === "lines"));
    const entries = [...given, ...new Map(named.map((trace) => [trace.name, (trace.line ?? trace.marker).color]))];
    fill(this.nodes.legend, [entries, [...this.hidden]], () => legendKeys(entries, this.hidden));
  }

  async awaitPlotly(backdrop, traces) {
    this.nodes.still.replaceChildren(stillPicture(backdrop, traces.filter((trace) => trace.mode)));
    while (!window.Plotly) await new Promise((done) => setTimeout(done, 20));
  }

  /** Draws into a node at its present size, in the page's theme. */
  plot(node, traces, layout, config = {}) {
    const { color, fontFamily } = getComputedStyle(node);
    const axis = { gridcolor: "#8a919c33" };
    const theme = { font: { color, family: fontFamily }, paper_bgcolor: CLEAR, plot_bgcolor: CLEAR, xaxis: axis, yaxis: axis };
    const { clientWidth: width, clientHeight: height } = node.parentNode;
    const whole = { height, ...structuredClone(layout), width, template: { layout: theme } }; // Plotly writes into it
    return window.Plotly.react(node, traces.map((trace) => ({ ...trace })), whole, { displayModeBar: false, ...config });
  }

  get size() {
    const { lines, root } = this.nodes;
    return [lines.clientWidth, lines.clientHeight, getComputedStyle(root).color];
  }

  forgetZoom() {
    const old = this.nodes.plot;
    old.replaceWith((this.nodes.plot = element("div")));
    window.Plotly.purge(old);
  }

  async drawFigure(told, { tool }, { backdrop, traces }, over, basis) {
    const solid = "scene" in backdrop.layout;
    if (isOutdated(this.nodes.lines, told.inputs, solid)) this.forgetZoom();
    const { plot, lines, still } = this.nodes;
    const fixed = tool === "box" || (!solid && matchMedia("(pointer: coarse)").matches); // a finger scrolls
    if (!isOutdated(plot, basis, over, this.size, [...this.hidden], fixed, solid && tool === "why")) return false;
    const zoom = Math.min(1, lines.clientHeight / backdrop.height);
    const sized = (trace) => (trace.marker ? { ...trace, marker: { ...trace.marker, size: zoom * trace.marker.size } } : trace);
    const shown = (trace) => !this.hidden.has(trace.name);
    const under = [...backdrop.traces, ...traces].filter(shown).map(sized);
    const quick = quickened(under);
    const layout = {
      ...backdrop.layout,
      margin: { l: 0, r: 0, t: 0, b: 0, autoexpand: false },
      modebar: { bgcolor: CLEAR, color: UNMATCHED, activecolor: UNMATCHED },
      hoverlabel: { bgcolor: "#333" },
      hovermode: "closest",
      showlegend: false,
      uirevision: true, // keeps the camera, but not a flat figure's ranges
      ...(fixed && { dragmode: false }),
    };
    const { xaxis, yaxis } = plot._fullLayout ?? {};
    if (plot.zoomed && !solid) Object.assign(layout, { xaxis: { ...layout.xaxis, range: xaxis.range }, yaxis: { ...layout.yaxis, range: yaxis.range } });
    this.picture = () => ({ data: [...under, ...over], layout: { ...plot.layout, shapes: [] } });
    this.saving ??= { name: "Save this view", icon: window.Plotly.Icons.camera, click: () => window.Plotly.downloadImage(this.picture(), { scale: 2, filename: "view" }) };
    const buttons = solid ? ["orbitRotation", "pan3d", "resetCameraLastSave3d"] : ["zoom2d", "pan2d", "resetScale2d"];
    const config = { displayModeBar: "hover", displaylogo: false, modeBarButtons: [[this.saving, ...buttons]] };
    await this.plot(plot, [...quick.traces, ...over.filter(shown)], { ...layout, shapes: quick.shapes }, config);
    for (const path of plot.querySelectorAll(".layer-between path")) {
      if (+path.dataset.index >= quick.shapes.length) path.parentNode.remove(); // Plotly forgets this layer
    }
    still.replaceChildren();
    if (!("hoveredPoint" in plot)) {
      plot.on("plotly_relayout", (change) => (plot.zoomed ||= "xaxis.range[0]" in change || "yaxis.range[0]" in change));
      listenTo(plot, () => this.chosen.tool, (places) => this.chosen.view !== "play" && this.tell({ places }));
    }
    return true;
  }

  drawThumbnails({ stage, view, truth }, pairs, backdrop, sources) {
    const row = this.nodes["control_share-"];
    if (row.hidden) return;
    for (const button of row.children) {
      const over = () => (view === "colours" ? pairColours(pairs, button.value, true) : pairLines(pairs, button.value, truth === "1", true));
      fill(button.lastChild, [sources, stage, view, truth], () => stillPicture(backdrop, over()));
    }
  }

  async drawCharts({ curves }, why, play) {
    const { convergence, close_up: closeUp, candidates, sentence } = this.nodes;
    if (why) {
      sentence.textContent = why.sentence;
      for (const [node, figure] of [[closeUp, why.close_up], [candidates, why.candidates]]) {
        node.hidden = !figure;
        if (figure && isOutdated(node, figure, this.size)) await this.plot(node.firstChild, figure.traces, figure.layout, { staticPlot: node === closeUp });
      }
    }
    if (curves) {
      const iteration = play?.frames[this.frame][0];
      const now = (play ? curves.traces.slice(-2) : []).map((curve) => ({
        ...curve, x: [iteration], y: [curve.y[iteration - 1]], mode: "markers", meta: "now", marker: { color: curves.now, size: 12 },
      }));
      if (isOutdated(convergence, curves, iteration, this.size, convergence.clientWidth)) await this.plot(convergence.firstChild, [...curves.traces, ...now], curves.layout);
    }
  }
}

// Streamlit calls this whenever one of the parts arrives.
export default function ({ data, parentElement, setStateValue }) {
  if (data.text !== parts[data.part]?.text || data.token !== parts[data.part].token) {
    parts[data.part] = { ...data };
    if (data.part === "pictures" && parts.sheets) parts.sheets.content = null;
  }
  if (data.part !== "viewer") return void viewer?.update();
  if (viewer?.nodes.root.parentNode !== parentElement) {
    viewer?.close();
    viewer = new Viewer(parentElement);
  }
  const own = viewer;
  own.send = setStateValue;
  own.update();
  return () => own.close();
}
