// Arithmetic on a mesh of triangles. Points are arrays of coordinates, one array an axis.
"use strict";

const NO_VALUE = 65535;
const ARRAY_TYPES = { u2: Uint16Array, u4: Uint32Array, f4: Float32Array };

function unpack({ type, bytes }) {
  return new ARRAY_TYPES[type](Uint8Array.from(atob(bytes), (x) => x.charCodeAt(0)).buffer);
}

function unpackMesh({ corner, points, ...lists }) {
  return {
    points: points.map((x, axis) => Float64Array.from(unpack(x), (at) => at + corner[axis])),
    ...Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, unpack(list)])),
  };
}

/** A field's values at `count` nodes; NaN where it has none. */
function unpackField(field, count) {
  if (!field?.bytes) return new Float64Array(count).fill(field?.uniform ?? NaN);
  return Float64Array.from(unpack(field), (x) => (x === NO_VALUE ? NaN : (x + field.offset) * field.step));
}

/** The least and the greatest of the values in some arrays. */
function span(...arrays) {
  let low = Infinity, high = -Infinity;
  for (const array of arrays) {
    for (const value of array) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}

/** The largest of 1, 2 and 5 times a power of ten that is no more than a value. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * ([5, 2].find((x) => x * power <= value) ?? 1)).toPrecision(1));
}

/** Rows of pixels over the ranges of x and y, with the values at their centres. */
function rasterise(points, triangles, values, ranges, counts) {
  const rows = Array.from({ length: counts[1] }, () => new Float64Array(counts[0]).fill(NaN));
  const [xs, ys] = points.map((places, axis) => {
    const [low, high] = ranges[axis];
    return places.map((at) => ((at - low) / (high - low)) * counts[axis] - 0.5);
  });
  const covered = (count, ...at) =>
    [Math.max(Math.ceil(Math.min(...at)), 0), Math.min(Math.floor(Math.max(...at)), count - 1)];
  for (let index = 0; index < triangles.length; index += 3) {
    const [a, b, c] = triangles.subarray(index, index + 3);
    const [bx, by, cx, cy] = [xs[b] - xs[a], ys[b] - ys[a], xs[c] - xs[a], ys[c] - ys[a]];
    const area = bx * cy - by * cx;
    const [left, right] = covered(counts[0], xs[a], xs[b], xs[c]);
    const [bottom, top] = covered(counts[1], ys[a], ys[b], ys[c]);
    for (let row = bottom; row <= top; row++) {
      for (let column = left; column <= right; column++) {
        const x = column - xs[a], y = row - ys[a];
        const u = (x * cy - y * cx) / area, v = (bx * y - by * x) / area;
        if (u >= -1e-9 && v >= -1e-9 && u + v <= 1 + 1e-9) {
          rows[row][column] = values[a] + u * (values[b] - values[a]) + v * (values[c] - values[a]);
        }
      }
    }
  }
  return rows;
}

/** Separate lines between pairs of nodes. Plotly lifts its pen at a null. */
function segments(points, pairs) {
  return points.map((places) => [...pairs].flatMap((node, i) => (i % 2 ? [places[node], null] : places[node])));
}

/** The same for the line on which some values are zero. */
function zeroLine(points, triangles, values) {
  const line = points.map(() => []);
  for (let index = 0; index < triangles.length; index += 3) {
    const [a, b, c] = triangles.subarray(index, index + 3);
    const crossed = [[a, b], [b, c], [c, a]].filter(([i, j]) => values[i] < 0 !== values[j] < 0);
    if (!crossed.length) continue;
    points.forEach((at, axis) => line[axis].push(
      ...crossed.map(([i, j]) => at[i] + ((at[j] - at[i]) * values[i]) / (values[i] - values[j])), null));
  }
  return line;
}

/** The same for arrows at some nodes, with a head in the upright plane of each. */
function arrows(points, nodes, vectors) {
  const line = points.map(() => []), up = points.length - 1;
  nodes.forEach((node, index) => {
    const along = vectors.map((x) => x[index]), level = Math.hypot(...along.slice(0, up));
    if (!level && !along[up]) return;
    const across = along.map((x, axis) => (axis === up ? level : -along[up] * (level ? x / level : 1 - axis)));
    points.forEach((at, axis) => {
      const tip = at[node] + along[axis] / 2, neck = tip - 0.35 * along[axis], barb = 0.17 * across[axis];
      line[axis].push(tip - along[axis], tip, null, neck + barb, tip, neck - barb, null);
    });
  });
  return line;
}
