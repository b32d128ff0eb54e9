// Two pictures in the frame of one of them, for overlay.js.
const decodedPictures = new Map(); // the last few, by their data URL

const whenIdle = (work) => (window.requestIdleCallback ?? setTimeout)(work);

function toCanvas(pixels) {
  const canvas = element("canvas", { width: pixels.width, height: pixels.height });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

async function decodePicture(source) {
  if (!decodedPictures.has(source)) {
    const picture = element("img", { src: source });
    await picture.decode();
    const { naturalWidth: width, naturalHeight: height } = picture;
    const context = element("canvas", { width, height }).getContext("2d", { willReadFrequently: true });
    context.drawImage(picture, 0, 0);
    if (decodedPictures.size >= 4) decodedPictures.delete(decodedPictures.keys().next().value);
    decodedPictures.set(source, context.getImageData(0, 0, width, height));
  }
  return decodedPictures.get(source);
}

/** Backward mapping with bilinear interpolation, through a grid of pfp/_plots/overlay_payload.py. */
function warpPicture({ data, width: wide, height: high }, { columns, rows, positions }, { width, height }) {
  const warped = new ImageData(width, height);
  const [to, line] = [warped.data, new Float32Array(2 * columns)];
  for (let y = 0, at = 0; y < height; y++) {
    const down = ((y + 0.5) / height) * (rows - 1);
    const [above, t] = [2 * columns * Math.floor(down), down % 1];
    for (let k = 0; k < line.length; k++) line[k] = (1 - t) * positions[above + k] + t * positions[above + line.length + k];
    for (let x = 0; x < width; x++, at += 4) {
      const across = ((x + 0.5) / width) * (columns - 1);
      const node = 2 * (across | 0), s = across - (across | 0);
      const u = (1 - s) * line[node] + s * line[node + 2], v = (1 - s) * line[node + 1] + s * line[node + 3];
      if (!(u >= 0 && u <= 1 && v >= 0 && v <= 1)) continue;
      const fromX = Math.max(0, Math.min(u * wide - 0.5, wide - 1.001)), fromY = Math.max(0, Math.min(v * high - 0.5, high - 1.001));
      const p = fromX - (fromX | 0), q = fromY - (fromY | 0);
      for (let c = 0, top = 4 * ((fromY | 0) * wide + (fromX | 0)), low = top + 4 * wide; c < 3; c++, top++, low++) {
        to[at + c] = (1 - q) * ((1 - p) * data[top] + p * data[top + 4]) + q * ((1 - p) * data[low] + p * data[low + 4]);
      }
      to[at + 3] = 255;
    }
  }
  return warped;
}

class PictureLayers {
  static async load(sources, grid, fixedSide) {
    const pictures = await Promise.all(sources.map(decodePicture));
    return new PictureLayers(pictures[fixedSide], warpPicture(pictures[1 - fixedSide], grid, pictures[fixedSide]), fixedSide);
  }

  constructor(fixed, moved, fixedSide) {
    Object.assign(this, { fixed, moved, fixedSide, canvases: [toCanvas(fixed), toCanvas(moved)] });
    this.extent = [fixed.width, fixed.height];
    this.comparing = findChanges(fixed, moved);
    this.compareWhenIdle();
  }

  compareOneStep() {
    const { done, value } = this.comparing.next();
    if (done) this.painted ??= toCanvas(paintChanges(this.fixed, value));
  }

  compareWhenIdle() {
    whenIdle(() => this.painted || (this.compareOneStep(), this.compareWhenIdle()));
  }

  get difference() {
    while (!this.painted) this.compareOneStep();
    return this.painted;
  }

  describe(mode) {
    return mode === "difference" ? [swatch("rgb(235 90 0)", "changed (brightness aside)"), swatch("#aaa", "in one picture only")] : [];
  }

  draw(context, { mode, box, first, share }) {
    const [under, over] = this.canvases;
    context.imageSmoothingQuality = box[2] < this.fixed.width ? "medium" : "low";
    if (mode === "difference") return context.drawImage(this.difference, ...box);
    context.drawImage(under, ...box);
    context.save();
    if (mode === "blend") {
      context.globalAlpha = this.fixedSide ? share : 1 - share;
    } else {
      const region = new Path2D(first);
      if (!this.fixedSide) region.rect(-1, -1, 1e5, 1e5); // the second picture gets all that the first does not
      context.clip(region, "evenodd");
      context.fillStyle = "#8a919cb0"; // where the moving picture has nothing
      if (mode === "wipe") context.fillRect(...box);
    }
    context.drawImage(over, ...box);
    context.restore();
  }
}
