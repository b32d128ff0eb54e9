// What differs between two aligned pictures, whatever their exposure. Each is an ImageData of the same size,
// transparent where it has nothing.
const MIN_CHANGE = 20; // grey levels of 255; smaller differences are not shown
const NOISE_FACTOR = 5; // nor are those within this many times the median difference
const TONE_SAMPLES = 20000;
const LIGHT_CELLS = 6; // along each side; light may vary this smoothly across the picture

const median = (values) => Float32Array.from(values).sort()[values.length >> 1] ?? 0;

/** One channel under a 3 × 3 binomial filter, so that noise and a sharper lens do not count as changes. */
function smoothChannel({ data, width }, channel) {
  const count = data.length / 4;
  const [across, smooth] = [new Uint16Array(count), new Uint8Array(count)];
  for (let k = 0, at = channel; k < count; k++, at += 4) {
    const x = k % width;
    across[k] = data[x ? at - 4 : at] + 2 * data[at] + data[x < width - 1 ? at + 4 : at];
  }
  for (let k = 0; k < count; k++) {
    smooth[k] = (across[k >= width ? k - width : k] + 2 * across[k] + across[k + width < count ? k + width : k] + 8) >> 4;
  }
  return smooth;
}

/** The tone curve that gives `source` the histogram of `target` at these pixels (histogram matching). */
function matchHistogram(source, target, pixels) {
  const [own, wanted] = [source, target].map((values) => Uint8Array.from(pixels, (k) => values[k]).sort());
  let below = 0;
  return Float32Array.from({ length: 256 }, (_, level) => {
    const first = below;
    while (own[below] === level) below++;
    if (below === 0) return Math.max(0, wanted[0] + level - own[0]); // beyond what was seen, the slope is 1
    if (first === own.length) return Math.min(255, wanted.at(-1) + level - own.at(-1));
    return wanted[(first + below) >> 1];
  });
}

/** The median of `residuals` around each node of a coarse grid, as a function of a pixel's index. */
function fitLight(pixels, residuals, { width, height }) {
  const side = LIGHT_CELLS + 1;
  const around = Array.from({ length: side * side }, () => []);
  const [stepX, stepY] = [LIGHT_CELLS / width, LIGHT_CELLS / height];
  pixels.forEach((k, n) => {
    const node = Math.floor(Math.floor(k / width) * stepY) * side + Math.floor((k % width) * stepX);
    for (const corner of [0, 1, side, side + 1]) around[node + corner].push(residuals[n]);
  });
  const nodes = Float32Array.from(around, median);
  return (k) => {
    const [x, y] = [(k % width) * stepX, Math.floor(k / width) * stepY];
    const [node, u, v] = [Math.floor(y) * side + Math.floor(x), x % 1, y % 1];
    return (1 - v) * ((1 - u) * nodes[node] + u * nodes[node + 1]) + v * ((1 - u) * nodes[node + side] + u * nodes[node + side + 1]);
  };
}

/** Fits one channel of `source` to `target`: a tone curve, refitted without what changed, and the uneven light. */
function fitExposure(source, target, pixels, size) {
  let curve, residuals, noise;
  for (let round = 0, inliers = pixels; round < 3; round++) {
    curve = matchHistogram(source, target, inliers);
    residuals = Float32Array.from(pixels, (k) => target[k] - curve[source[k]]);
    noise = Math.max(MIN_CHANGE, NOISE_FACTOR * median(residuals.map(Math.abs)));
    inliers = pixels.filter((_, n) => Math.abs(residuals[n]) <= 2 * noise);
  }
  const light = fitLight(pixels, residuals, size);
  const left = residuals.map((residual, n) => Math.abs(residual - light(pixels[n])));
  return { source, target, curve, light, threshold: Math.max(MIN_CHANGE, NOISE_FACTOR * median(left)) };
}

/** How far each picture at pixel k lies outside what the other shows within one pixel of it, in thresholds. */
function measureChange({ source, target, curve, light, threshold }, k, width) {
  let [lowS, highS, lowT, highT] = [255, 0, 255, 0];
  for (let row = k - width; row <= k + width; row += width) {
    for (let at = row - 1; at <= row + 1; at++) {
      lowS = Math.min(lowS, source[at]);
      highS = Math.max(highS, source[at]);
      lowT = Math.min(lowT, target[at]);
      highT = Math.max(highT, target[at]);
    }
  }
  const offset = light(k);
  const [expected, seen] = [curve[source[k]] + offset, target[k] - offset];
  return Math.max(lowT - expected, expected - highT, curve[lowS] - seen, seen - curve[highS]) / threshold;
}

/**
 * For each pixel, its change in thresholds, so that over 1 is a change; -1 where the pictures do not overlap.
 * It is a generator, which pauses between its steps so that it can run in idle time.
 */
function* findChanges(fixed, moved) {
  const { width, height } = fixed;
  const changes = new Float32Array(width * height).fill(-1);
  const has = (k) => moved.data[4 * k + 3];
  for (let y = 2; y < height - 2; y++) {
    for (let k = y * width + 2; k < (y + 1) * width - 2; k++) {
      if (has(k - 2 * width - 2) && has(k - 2 * width + 2) && has(k + 2 * width - 2) && has(k + 2 * width + 2) && has(k)) changes[k] = 0;
    }
  }
  const pixels = [];
  for (let n = 0; n < TONE_SAMPLES; n++) {
    const k = Math.floor(((n * 0.7548776662) % 1) * height) * width + Math.floor(((n * 0.569840291) % 1) * width); // the R2 sequence
    if (changes[k] === 0) pixels.push(k);
  }
  for (let channel = 0; channel < 3 && pixels.length; channel++) {
    yield;
    const [first, second] = [smoothChannel(moved, channel), smoothChannel(fixed, channel)];
    yield;
    // A change must show in the tones of both pictures: where one is clipped, only its own tones can judge.
    const [forth, back] = [fitExposure(first, second, pixels, fixed), fitExposure(second, first, pixels, fixed)];
    yield;
    const { curve, threshold } = forth;
    for (let k = 0; k < changes.length; k++) {
      if (changes[k] < 0 || Math.abs(curve[first[k]] - second[k]) <= threshold) continue;
      const change = measureChange(forth, k, width);
      if (change > 1) changes[k] = Math.max(changes[k], Math.min(change, measureChange(back, k, width)));
    }
  }
  return changes;
}

/** The fixed picture, pale and grey, with the changes in orange. What was not compared is darker. */
function paintChanges(fixed, changes) {
  const painted = new ImageData(fixed.width, fixed.height);
  const [from, to] = [fixed.data, painted.data];
  for (let k = 0, at = 0; k < changes.length; k++, at += 4) {
    const grey = (changes[k] < 0 ? 130 : 190) + (from[at] + 2 * from[at + 1] + from[at + 2]) / 16;
    const ink = Math.min(1, Math.max(0, 0.7 * (changes[k] - 1)));
    to[at] = grey + ink * (235 - grey);
    to[at + 1] = grey + ink * (90 - grey);
    to[at + 2] = grey - ink * grey;
    to[at + 3] = 255;
  }
  return painted;
}
