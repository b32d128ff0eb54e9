// The Overlay view: one input laid over the other, on a canvas that zooms. overlay_pictures.js and
// overlay_clouds.js draw the layers; this says which of them shows where.
const MODES = {
  wipe: ["Wipe", "Drag the line: the first input is on its left, and the second on its right"],
  blend: ["Blend", "Both at once. What is not aligned looks doubled"],
  blink: ["Blink", "Each in turn. What changed jumps"],
  checkerboard: ["Checkerboard", "An edge that runs on from square to square is well aligned"],
  difference: ["Difference", "What differs between them"],
};
const HOME = { zoom: 1, x: 0, y: 0, yaw: 0, pitch: 0.25 };
const MAX_ZOOM = 32;
const BLINK = 600; // milliseconds
const GRIP = 18; // pixels from the wipe's line within which a drag moves it

function swatch(colour, name) {
  return element("span.swatch", {}, element("i", { style: `background: ${colour}` }), name);
}

function slider(name, label, min, max) {
  return element(`label.st-key-control_${name}-`, {}, label, element("input", { type: "range", name, min, max }));
}

class Overlay {
  camera = { ...HOME };
  pointers = new Map();
  showsFirst = true; // while it blinks

  constructor() {
    const button = (text, title, onclick) => element("button", { type: "button", title, ariaLabel: title, onclick }, text);
    this.canvas = element("canvas", { role: "img", ariaLabel: "The overlay" });
    this.tags = [element("span.tag"), element("span.tag")];
    this.sliders = { wipe: slider("wipe", "Divider", 0, 100), blend: slider("blend", "Share of the first", 0, 100), checkerboard: slider("squares", "Squares", 2, 24) };
    this.flip = choice(".st-key-control_onto-", "onto", "", { title: "One input is moved onto the other, which stays as it is" });
    this.key = element("span.legend");
    this.note = element("p.quiet.st-key-overlay_note");
    const zoom = element(
      "div.segments", {},
      button("−", "Zoom out", () => this.zoomBy(1 / 2)), button("+", "Zoom in", () => this.zoomBy(2)), button("Fit", "Show it whole", () => this.reset()),
      button("Save", "Save this view as a picture", () => this.save()),
    );
    this.root = element(
      "div.st-key-overlay", {},
      element("div.frame", {}, this.canvas, this.tags),
      element("div.row", {}, this.flip, zoom, Object.values(this.sliders), this.key),
      this.note,
    );
    this.root.oninput = () => this.redraw();
    this.canvas.ondblclick = () => this.reset();
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onpointermove = (event) => this.move(event);
    this.canvas.onpointerup = this.canvas.onpointercancel = ({ pointerId }) => this.pointers.delete(pointerId);
    this.canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), event.offsetX, event.offsetY);
    }, { passive: false });
    this.resizing = new ResizeObserver(() => this.redraw());
    this.resizing.observe(this.canvas);
  }

  hide() {
    this.root.hidden = true;
    this.blinking = clearInterval(this.blinking);
  }

  close() {
    this.hide();
    this.resizing.disconnect();
  }

  /** `sent` is the server's rough or refined overlay, and `pictures` the two data URLs, if they are pictures. */
  async show(sent, pictures, chosen, { inputs, names, refining }) {
    const fixedSide = +(chosen.onto === "b");
    if (isOutdated(this.canvas, inputs, fixedSide)) this.camera = { ...HOME };
    const frame = sent.frames[fixedSide];
    this.layers = frame.layers ??= pictures ? await PictureLayers.load(pictures, frame, fixedSide) : new CloudLayers(frame, fixedSide);
    this.mode = chosen.overlay;
    for (const [mode, label] of Object.entries(this.sliders)) {
      const input = label.lastChild;
      label.hidden = mode !== this.mode;
      if (isOutdated(input, chosen[input.name])) input.value = chosen[input.name] ?? 50;
    }
    this.tags.forEach((tag, side) => (tag.textContent = names[side]));
    Object.assign(this.flip, { value: "ba"[fixedSide], textContent: `⇄ Move the ${fixedSide ? "second" : "first"} instead` });
    this.key.replaceChildren(...this.layers.describe(this.mode, names));
    this.note.textContent = refining && !sent.is_refined ? "A first approximation. Refining…" : (sent.note ?? "");
    this.root.dataset.refined = !!sent.is_refined;
    this.root.style.setProperty("--aspect", this.layers.extent[0] / this.layers.extent[1]);
    if (this.mode !== "blink") this.blinking = clearInterval(this.blinking);
    else this.blinking ??= setInterval(() => ((this.showsFirst = !this.showsFirst), this.redraw()), BLINK);
    this.root.dataset.drawn = `${this.mode} onto ${chosen.onto}`;
    this.root.hidden = false;
    this.draw();
  }

  value(mode) {
    return +this.sliders[mode].lastChild.value;
  }

  /** Where the layers lie on the canvas: left, top, width and height. */
  get box() {
    const { clientWidth: wide, clientHeight: high } = this.canvas;
    const [{ extent }, { zoom, x, y }] = [this.layers, this.camera];
    const [width, height] = extent.map((length) => length * zoom * Math.min(wide / extent[0], high / extent[1]));
    return [(wide - width) / 2 + x, (high - height) / 2 + y, width, height];
  }

  /** The left and right ends of what is in view. The wipe's line runs between them. */
  get span() {
    const [left, , width] = this.box;
    return [Math.max(0, left), Math.min(this.canvas.clientWidth, left + width)];
  }

  get line() {
    const [left, right] = this.span;
    return left + ((right - left) * this.value("wipe")) / 100;
  }

  save() {
    element("a", { href: this.canvas.toDataURL(), download: `${this.mode}.png` }).click();
  }

  reset() {
    this.camera = { ...HOME };
    this.redraw();
  }

  zoomBy(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const { camera, canvas } = this;
    const grown = Math.min(MAX_ZOOM, Math.max(1, camera.zoom * factor)) / camera.zoom;
    camera.zoom *= grown;
    this.panBy((grown - 1) * (camera.x - x + canvas.clientWidth / 2), (grown - 1) * (camera.y - y + canvas.clientHeight / 2));
  }

  panBy(across, down) {
    const { camera, canvas, box } = this;
    const within = (shift, spare) => Math.max(-Math.max(0, spare / 2), Math.min(Math.max(0, spare / 2), shift));
    camera.x = within(camera.x + across, box[2] - canvas.clientWidth);
    camera.y = within(camera.y + down, box[3] - canvas.clientHeight);
    this.redraw();
  }

  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    this.action = this.chooseAction(event);
  }

  chooseAction({ offsetX, shiftKey }) {
    const isFixed = this.camera.zoom === 1 && !this.layers.canOrbit;
    if (this.mode === "wipe" && (isFixed || Math.abs(offsetX - this.line) < GRIP)) return "wipe";
    return this.layers.canOrbit && !shiftKey ? "orbit" : "pan";
  }

  move(event) {
    const { pointerId, offsetX: x, offsetY: y } = event;
    const last = this.pointers.get(pointerId);
    if (!last) return void (this.canvas.style.cursor = this.chooseAction(event) === "wipe" ? "ew-resize" : "grab");
    this.pointers.set(pointerId, [x, y]);
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    if (other) {
      const gap = ([across, down]) => Math.hypot(across - other[0], down - other[1]) || 1;
      return this.zoomBy(gap([x, y]) / gap(last), ...other);
    }
    if (this.action === "pan") return this.panBy(x - last[0], y - last[1]);
    if (this.action === "orbit") {
      this.camera.yaw += (x - last[0]) / 150;
      this.camera.pitch += (y - last[1]) / 150;
    } else {
      const [left, right] = this.span;
      this.sliders.wipe.lastChild.value = (100 * (x - left)) / (right - left);
    }
    this.redraw();
  }

  redraw() {
    this.request ??= requestAnimationFrame(() => {
      this.request = null;
      if (this.layers && !this.root.hidden) this.draw();
    });
  }

  /** Where the first input shows: as a path, and as a test of one position. */
  divide([left, top, width, height]) {
    const first = new Path2D();
    if (this.mode === "checkerboard") {
      const count = this.value("checkerboard");
      const side = Math.max(width, height) / count;
      const isFirst = (x, y) => (Math.floor((x - left) / side) + Math.floor((y - top) / side)) % 2 === 0;
      for (let row = 0; row < count; row++) {
        for (let column = row % 2; column < count; column += 2) first.rect(left + column * side, top + row * side, side, side);
      }
      return { first, isFirst };
    }
    const edge = this.mode === "wipe" ? this.line : this.showsFirst ? this.canvas.clientWidth : 0;
    first.rect(0, 0, edge, this.canvas.clientHeight);
    return { first, isFirst: (x) => x < edge };
  }

  draw() {
    const { canvas, mode, box, camera, span } = this;
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio }); // which clears it
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    this.layers.draw(context, { mode, box, camera, share: this.value("blend") / 100, ...this.divide(box) });
    if (mode === "wipe") drawHandle(context, this.line, height);
    this.tags.forEach((tag, side) => (tag.hidden = mode !== "wipe" && !(mode === "blink" && this.showsFirst === !side)));
    this.tags[0].style.left = `${span[0] + 6}px`;
    this.tags[1].style.right = `${width - span[1] + 6}px`;
    canvas.style.touchAction = camera.zoom > 1 ? "none" : "pan-y"; // a finger scrolls the page until it has zoomed
  }
}

function drawHandle(context, x, height) {
  const handle = new Path2D(`M${x - 1.5},0h3V${height}h-3zM${x - 14},${height / 2}a14,14 0 1 1 28,0a14,14 0 1 1 -28,0`);
  Object.assign(context, { fillStyle: "white", strokeStyle: "#0009", lineWidth: 1.5 });
  context.stroke(handle);
  context.fill(handle);
  context.fillStyle = "#333";
  context.fill(new Path2D(`M${x - 3},${height / 2 - 5}v10l-6,-5zM${x + 3},${height / 2 - 5}v10l6,-5z`));
}
