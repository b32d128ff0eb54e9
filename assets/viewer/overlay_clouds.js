// Two clouds in the frame of one of them, for overlay.js. They are projected here, since a wipe or a
// checkerboard divides the screen, and Plotly's 3-D view cannot.
const TINTS = [["#0d4573", "#8fd0ff"], ["#5a3a1c", "#f0d2a8"]]; // each cloud's, from shadow to light
const TINT_STEPS = 12;
const HISTOGRAM_BINS = 30;

function buildRamp(stops, steps) {
  const parts = stops.map((stop) => stop.match(/\w\w/g).map((part) => parseInt(part, 16)));
  return Array.from({ length: steps }, (_, k) => {
    const at = Math.min((k / (steps - 1)) * (stops.length - 1), stops.length - 1.001);
    const [low, high] = parts.slice(Math.floor(at));
    return `rgb(${low.map((part, channel) => Math.round(part + (at % 1) * (high[channel] - part)))})`;
  });
}

class CloudLayers {
  constructor(frame, fixedSide) {
    Object.assign(this, { frame, fixedSide, canOrbit: frame.points[0].length === 3 });
    this.tints = TINTS.map((stops) => buildRamp(stops, TINT_STEPS));
    this.heat = buildRamp(frame.scale, HISTOGRAM_BINS);
    const dots = this.project(HOME.yaw, HOME.pitch);
    const reach = (axis) => Float32Array.from(dots, (dot) => Math.abs(dot[axis])).sort()[Math.floor(0.995 * dots.length)];
    this.extent = ["x", "y"].map((axis) => 2.2 * Math.max(0.3, reach(axis)));
  }

  /** Every point under an orthographic camera, the farthest first. */
  project(yaw, pitch) {
    if (!isOutdated(this, yaw, pitch)) return this.dots;
    const [cosYaw, sinYaw, cosPitch, sinPitch] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
    const dots = this.frame.points.flatMap(([xs, ys, zs], side) =>
      Array.from(xs, (x, row) => {
        if (!zs) return { side, row, x, y: -ys[row], depth: +(side === this.fixedSide) };
        const away = sinYaw * x + cosYaw * ys[row];
        return { side, row, x: cosYaw * x - sinYaw * ys[row], y: -sinPitch * away - cosPitch * zs[row], depth: cosPitch * away - sinPitch * zs[row] };
      }),
    );
    return (this.dots = dots.sort((one, other) => other.depth - one.depth));
  }

  /** The colour scale, as a histogram of the distances. Its last, grey bar holds all beyond the scale. */
  describe(mode, names) {
    if (mode !== "difference") return names.map((name, side) => swatch(this.tints[side][TINT_STEPS >> 1], name));
    const counts = new Array(HISTOGRAM_BINS + 1).fill(0);
    for (const level of this.frame.levels) counts[Math.min(HISTOGRAM_BINS, Math.floor(level * HISTOGRAM_BINS))]++;
    const bars = counts.map((count, k) =>
      element("i", {
        title: `${((100 * count) / this.frame.levels.length).toFixed(1)}% of the points`,
        style: `background: ${this.heat[k] ?? UNMATCHED}; height: ${15 + (85 * count) / Math.max(...counts)}%`,
      }),
    );
    const title = `From each point of ${names[1 - this.fixedSide]} to ${names[this.fixedSide]}, in the latter's units`;
    return [element("span", { title }, "Distance: 0", element("span.histogram", {}, bars), `${this.frame.limit} · median ${this.frame.median}`)];
  }

  draw(context, { mode, box: [left, top, width, height], isFirst, share, camera }) {
    const { light, levels, size } = this.frame;
    const scale = width / this.extent[0];
    const radius = (size / 2) * Math.sqrt(scale / 250);
    const opacity = [Math.min(1, 2 * share), Math.min(1, 2 - 2 * share)];
    for (const { side, row, x, y } of this.project(camera.yaw, camera.pitch)) {
      const [across, down] = [left + width / 2 + scale * x, top + height / 2 + scale * y];
      const isMoving = side !== this.fixedSide;
      let [colour, weight] = [this.tints[side][Math.round(light[side][row] * (TINT_STEPS - 1))], 1];
      if (mode === "difference") {
        colour = isMoving ? this.heat[Math.min(HISTOGRAM_BINS - 1, Math.floor(levels[row] * HISTOGRAM_BINS))] : UNMATCHED;
        weight = isMoving ? 1 : 0.35;
      } else if (mode === "blend") {
        context.globalAlpha = opacity[side];
        weight = isMoving ? 0.62 : 0.78; // so that neither hides the other where they coincide
      } else if (isFirst(across, down) !== (side === 0)) continue;
      context.fillStyle = colour;
      context.beginPath();
      context.arc(across, down, Math.max(0.8, weight * radius), 0, 2 * Math.PI);
      context.fill();
    }
    context.globalAlpha = 1;
  }
}
