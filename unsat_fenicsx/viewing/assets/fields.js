// The fields: a quantity from a list, at the time of a slider.
"use strict";

const ARROW_DECADES = 4;
/** A body slimmer than this is stretched. */
const SLIMMEST = 0.12;

const digits = (value, count = 4) => {
  const size = Math.abs(value), rounded = Number(value.toPrecision(count));
  return (size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential() : `${rounded}`).replaceAll("-", "−");
};

function evenLevels([low, high]) {
  if (!(high - low > 1e-5 * Math.max(Math.abs(low), Math.abs(high)))) return null;
  const step = roundDown((high - low) / 7), first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Bands of equal width on the colour bar, however their levels are spaced. */
class Bands {
  constructor(quantity, levels) {
    Object.assign(this, { quantity, levels, count: levels.length - 1 });
  }

  /** From a value to its place on the bar. */
  place(value) {
    let band = 0;
    while (band < this.count - 1 && value >= this.levels[band + 1]) band++;
    const share = (value - this.levels[band]) / (this.levels[band + 1] - this.levels[band]);
    return band + Math.min(Math.max(share, 0), 1);
  }

  /** The quantity itself, from the value that is coloured. */
  actual(value) {
    return this.quantity.logarithmic ? 10 ** value : value;
  }

  get style() {
    const colour = (band) => blend(this.quantity.palette, this.count > 1 ? band / (this.count - 1) : 0.5);
    const label = (level) => digits(this.actual(level), this.quantity.logarithmic ? 2 : 6);
    const isUniform = this.count === 1;
    return {
      colorscale: this.levels.slice(1).flatMap((_, band) =>
        [[band / this.count, colour(band)], [(band + 1) / this.count, colour(band)]]),
      colorbar: {
        title: { text: literal(this.quantity.label), side: "right" },
        tickvals: isUniform ? [0.5] : this.levels.map((_, index) => index),
        ticktext: isUniform ? [label((this.levels[0] + this.levels[1]) / 2)] : this.levels.map(label),
        thickness: 16,
        outlinewidth: 0,
      },
    };
  }
}

class Explorer {
  constructor(data) {
    Object.assign(this, data, { meshes: data.meshes.map(unpackMesh), plot: element("fields") });
    this.axes = [..."xyz"].slice(0, this.meshes[0].points.length);
    this.isSolid = this.axes.length === 3;
    this.waterColour = this.isSolid ? "#ff3d9a" : "#0057d9";
    this.bounds = this.axes.map((name, index) => {
      const [low, high] = span(...this.meshes.map((mesh) => mesh.points[index]));
      const [from, to] = (!this.isSolid && this.window[name]) || [low, high];
      return [Math.max(low, from), Math.min(high, to)];
    });
    const sizes = this.bounds.map(([low, high]) => high - low);
    this.size = Math.max(...sizes);
    this.stretch = sizes.map((size) => Math.max(1, (SLIMMEST * this.size) / size));
    this.shown = sizes.map((size, index) => size * this.stretch[index]);
    this.flows = this.frames.map((frame) => frame.flow?.map(unpack));
    this.connect();
    this.draw();
    if (!this.isSolid) this.plot.on("plotly_relayout", (change) => this.follow(change));
  }

  connect() {
    for (const [label, main] of [["Main", true], ["Others", false]]) {
      const group = Object.assign(document.createElement("optgroup"), { label });
      group.append(...this.quantities.filter((x) => x.main === main).map((x) => new Option(x.label, x.name)));
      element("quantity").append(group);
    }
    const last = this.frames.length - 1, slider = Object.assign(element("time"), { max: last, value: last });
    const largest = Math.max(...this.frames.flatMap((frame) =>
      this.movement(frame).flatMap((x) => span(x).map(Math.abs).filter(Number.isFinite))), 0);
    element("magnify").value = largest && Math.max(1, roundDown((0.1 * Math.min(...this.shown)) / largest));
    element("phreatic-name").textContent = this.phreatic;
    element("deformed").parentElement.hidden = !largest;
    element("flow").parentElement.hidden = !this.flows.some(Boolean);
    element("mesh").parentElement.hidden = !this.meshes.some((mesh) => mesh.sides.length);
    slider.hidden = element("play").hidden = !last;
    for (const control of this.plot.parentElement.querySelectorAll("input, select")) {
      control.oninput = () => this.draw();
    }
    element("play").onclick = () => this.play(!this.timer);
  }

  play(on) {
    const slider = element("time"), count = this.frames.length;
    const advance = () => {
      slider.value = (slider.valueAsNumber + 1) % count;
      this.draw();
      if (slider.valueAsNumber === count - 1) this.play(false);
    };
    clearInterval(this.timer);
    this.timer = on && setInterval(advance, Math.max(100, Math.min(600, 10000 / count)));
    element("play").textContent = on ? "Pause" : "Play";
  }

  /** Draw again, and sharply, what the user has zoomed to. */
  follow(change) {
    if (!Object.keys(change).some((key) => key.includes("range"))) return;
    const isReset = Object.keys(change).some((key) => key.endsWith("range"));
    this.zoom = isReset ? null : ["xaxis", "yaxis"].map((name) => [...this.plot.layout[name].range]);
    this.draw();
  }

  field(frame, name) {
    return unpackField(frame.fields[name], this.meshes[frame.mesh].points[0].length);
  }

  movement(frame) {
    return this.axes.map((name) => this.field(frame, `displacement_${name}`));
  }

  draw() {
    const index = element("time").valueAsNumber, frame = this.frames[index];
    const mesh = this.meshes[frame.mesh], isOn = (id) => element(id).checked;
    const quantity = this.quantities.find((x) => x.name === element("quantity").value);
    const factor = (isOn("deformed") && element("magnify").valueAsNumber) || 0;
    const points = !factor ? mesh.points : this.movement(frame).map((moved, axis) =>
      moved.map((x, node) => mesh.points[axis][node] + factor * x));
    const values = this.field(frame, quantity.name), [low, high] = span(values);
    const water = isOn("phreatic") ? zeroLine(points, mesh.triangles, this.field(frame, "water_pressure")) : [[]];
    const flow = isOn("flow") && this.flows[index] && this.flowArrows(points, mesh, this.flows[index]);
    const lines = [
      isOn("mesh") && this.line(segments(points, mesh.sides), "rgba(135,135,135,0.9)", 0.6),
      factor && this.line(segments(mesh.points, mesh.outline), "#9aa4ad", 1),
      this.line(segments(points, mesh.outline), "#1d2730", 1),
      ...(flow ? this.haloed(flow.line, "#1d2730", 1.2) : []),
      ...(water[0].length ? this.haloed(water, this.waterColour, 2) : []),
    ].filter(Boolean);
    const view = { points, mesh, values, quantity, water, margin: factor ? 0.12 : 0.03 };
    const [colours, layout] = this.isSolid ? this.solid(view) : this.flat(view);
    Plotly.react(this.plot, [colours, ...lines], { font: FONT, showlegend: false, ...layout },
      this.isSolid ? plotSettings("tableRotation", "pan3d", "resetCameraLastSave3d") : FLAT);
    const actual = (x) => digits(quantity.logarithmic ? 10 ** x : x);
    element("moment").textContent = frame.label;
    element("remark").textContent = [
      low <= high ? `Drawn at this time: ${actual(low)} to ${actual(high)}.` : "No values at this time.",
      flow && flow.remark,
      this.stretch.some((x) => x > 1) && "The body is drawn wider than it is.",
      this.cuts && `${this.cuts} ParaView and unsat.load have it all.`,
    ].filter(Boolean).join(" ");
  }

  line([x, y, z], color, width) {
    const kind = this.isSolid ? { type: "scatter3d", z } : { type: "scatter" };
    const line = { color, width: this.isSolid ? 2 * width : width };
    return { ...kind, x, y, mode: "lines", line, hoverinfo: "skip" };
  }

  /** A white edge shows a line on any colour. */
  haloed(points, colour, width) {
    return [!this.isSolid && this.line(points, "rgba(255,255,255,0.8)", width + 2), this.line(points, colour, width)];
  }

  /** Lengths follow the logarithm of the flux, so that flow shows in clay beside gravel. */
  flowArrows(points, mesh, flux) {
    const speeds = flux[0].map((_, index) => Math.hypot(...flux.map((x) => x[index])));
    const fastest = span(speeds)[1], area = this.shown.toSorted((a, b) => b - a).slice(0, 2);
    const longest = 0.8 * Math.sqrt((area[0] * area[1]) / Math.max(mesh.arrows.length, 60));
    const lengths = speeds.map((x) => longest * Math.max(1 + Math.log10(x / fastest) / ARROW_DECADES, 0));
    const vectors = flux.map((x, axis) => x.map((value, index) =>
      (lengths[index] ? (lengths[index] * value) / speeds[index] / this.stretch[axis] : 0)));
    const remark = fastest > 0 ? `The longest arrow is ${digits(fastest, 2)} m/s; ` +
      `arrows lose 1/${ARROW_DECADES} of that length for each factor of ten.` : "The water is still.";
    return { line: arrows(points, mesh.arrows, vectors), remark };
  }

  bands(quantity, ...inView) {
    const fitted = element("colours").value === "view" && evenLevels(span(...inView));
    return new Bands(quantity, fitted || quantity.levels);
  }

  /** The label goes on the middle of the line; on a solid, of the part that lies in front. */
  label(water) {
    let known = [...water[0].keys()].filter((index) => water[0][index] !== null);
    if (this.isSolid) {
      const [front, back] = span(known.map((index) => water[1][index]));
      known = known.filter((index) => water[1][index] <= front + 0.05 * (back - front));
    }
    const middle = known.sort((a, b) => water[0][a] - water[0][b])[known.length >> 1];
    const place = Object.fromEntries(water.map((at, index) => [this.axes[index], at[middle]]));
    const style = { bgcolor: "rgba(255,255,255,0.9)", font: { color: this.waterColour }, arrowcolor: this.waterColour };
    return known.length ? [{ ...place, ...style, text: this.phreatic, ax: 60, ay: -28, arrowhead: 0, arrowwidth: 1 }] : [];
  }

  flat({ points, mesh, values, quantity, water, margin }) {
    const ranges = this.zoom ?? this.bounds.map(([low, high], index) => {
      const room = (margin * Math.min(...this.shown)) / this.stretch[index];
      return [low - room, high + room];
    });
    const width = this.plot.clientWidth - 190, aspect = this.shown[1] / this.shown[0];
    const height = Math.max(280, Math.min(540, width * aspect * 1.2));
    const counts = [Math.min(width, height / aspect), Math.min(height, width * aspect)].map((x) => Math.ceil(x) + 40);
    const rows = rasterise(points, mesh.triangles, values, ranges, counts), bands = this.bands(quantity, ...rows);
    const [dx, dy] = ranges.map(([low, high], index) => (high - low) / counts[index]);
    const plain = { showgrid: false, constrain: "domain", ticks: "outside" };
    return [{
      type: "heatmap", x0: ranges[0][0] + dx / 2, dx, y0: ranges[1][0] + dy / 2, dy,
      z: rows.map((row) => row.map((x) => bands.place(x))), zmin: 0, zmax: bands.count,
      customdata: rows.map((row) => row.map((x) => bands.actual(x))),
      hovertemplate: "%{customdata:.4~g} at (%{x:.4~g}, %{y:.4~g}) m<extra></extra>", hoverongaps: false,
      ...bands.style,
    }, {
      height: height + 70,
      margin: { t: 24, r: 130, b: 46, l: 60 },
      xaxis: axis("x [m]", { ...plain, range: [...ranges[0]] }),
      yaxis: axis("y [m]", { ...plain, range: [...ranges[1]], scaleanchor: "x", scaleratio: this.stretch[1] / this.stretch[0] }),
      annotations: this.label(water),
    }];
  }

  solid({ points: [x, y, z], mesh, values, quantity, water, margin }) {
    const bands = this.bands(quantity, values);
    const [i, j, k] = [0, 1, 2].map((corner) => mesh.triangles.filter((_, index) => index % 3 === corner));
    const scene = { aspectmode: "manual", aspectratio: {}, annotations: this.label(water) };
    // The camera sees less up and down than across.
    const [long, deep, tall] = this.shown, scale = Math.min(1.7 / this.size, 1.35 / (tall + 0.35 * (long + deep)));
    this.axes.forEach((name, index) => {
      const [low, high] = this.bounds[index], room = (2 * margin * Math.min(...this.shown)) / this.stretch[index];
      scene[`${name}axis`] = { title: { text: `${name} [m]` }, range: [low - room, high + room], showspikes: false,
        nticks: 2 + Math.round((6 * this.shown[index]) / this.size) };
      scene.aspectratio[name] = scale * (high - low + 2 * room) * this.stretch[index];
    });
    scene.camera = { eye: { x: 0.95, y: -1.6, z: 0.8 } };
    return [{
      type: "mesh3d", x, y, z, i, j, k,
      intensity: values.map((value) => bands.place(value)), cmin: 0, cmax: bands.count,
      text: Array.from(values, (value) => digits(bands.actual(value))),
      hovertemplate: "%{text} at (%{x:.4~g}, %{y:.4~g}, %{z:.4~g}) m<extra></extra>",
      flatshading: true, lighting: { ambient: 0.85, diffuse: 0.2, specular: 0, facenormalsepsilon: 0 },
      ...bands.style,
    }, { height: 580, margin: { t: 24, r: 130, b: 0, l: 0 }, scene, uirevision: "camera" }];
  }
}

if (DATA.fields) new Explorer(DATA.fields);
