// The probes' curves, and what all the page's plots share.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const GREY = "#68737d";
const EARLY_TO_LATE = [[173, 220, 48], [40, 174, 128], [44, 114, 142], [68, 1, 84]];
const RUN_COLOURS = ["#1f5f8b", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2730" };

const element = (id) => document.getElementById(id);

/** A user's text as a label: Plotly would read tags in it. */
const literal = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const plotSettings = (...buttons) =>
  ({ responsive: true, displaylogo: false, modeBarButtons: [["toImage", ...buttons]] });
const FLAT = plotSettings("zoom2d", "pan2d", "resetScale2d");

const axis = (title, more) => ({ title: { text: literal(title), standoff: 8 }, automargin: true,
  zeroline: false, gridcolor: "#edf0f2", exponentformat: "power", ...more });

/** The colour at a share, from 0 to 1, of the way along a palette. */
function blend(palette, share) {
  const place = share * (palette.length - 1);
  const first = Math.min(Math.floor(place), palette.length - 2);
  const [from, to] = palette.slice(first);
  return `rgb(${from.map((x, channel) => Math.round(x + (place - first) * (to[channel] - x)))})`;
}

/** For each kind of time axis: its name, where it puts a time in seconds, and its layout. */
function timeAxes({ unit, scale, origin, edges, stages }) {
  const stageAt = (time) => Math.max(edges.findIndex((edge) => edge >= time * (1 - 1e-9)) - 1, 0);
  return {
    linear: { name: "linear", isEven: true, place: (time) => time / scale, layout: axis(`time [${unit}]`) },
    log: {
      name: "logarithmic",
      place: (time) => (time > 0 ? time / scale : null),
      layout: axis(`time [${unit}]`, { type: "log", dtick: 1 }),
    },
    dates: {
      name: "dates",
      isEven: true,
      place: (time) => new Date(Date.parse(`${origin}Z`) + 1000 * time).toISOString().slice(0, -1),
      layout: axis("", { type: "date" }),
    },
    stages: {
      name: "stages at equal widths",
      place: (time, i = stageAt(time)) => i + (time - edges[i]) / (edges[i + 1] - edges[i]),
      layout: axis("stages, each on its own time scale", {
        tickvals: edges.slice(1).map((_, index) => index + 0.5),
        ticktext: stages.map(literal),
        showgrid: false,
      }),
    },
  };
}

function drawChart(plot, chart, timeAxis, time) {
  const count = chart.traces.length;
  const traces = chart.traces.map((trace, index) => {
    const byTime = count > 1 && trace.run === undefined;
    const colour = byTime ? blend(EARLY_TO_LATE, index / (count - 1))
      : RUN_COLOURS[(trace.run ?? 0) % RUN_COLOURS.length];
    const dash = trace.sparse ? "dot" : trace.run >= RUN_COLOURS.length ? "dash" : "solid";
    const inTime = timeAxis && {
      x: trace.x.map((x) => (x === null ? null : timeAxis.place(x))),
      customdata: trace.x.map((x) => x / time.scale),
    };
    const when = timeAxis?.name === "dates" ? "%{x}" : `%{customdata:.5~g} ${time.unit}`;
    return {
      x: trace.x, y: trace.y, ...inTime,
      name: literal(trace.name),
      mode: trace.sparse ? "lines+markers" : "lines",
      line: { color: colour, width: trace.sparse ? 1 : 2, dash },
      hovertemplate: timeAxis ? `%{y:.5~g} at ${when}` : "%{x:.5~g}, %{y:.5~g}",
    };
  });
  const borders = (timeAxis ? time.edges.slice(1, -1) : []).map((edge) => ({
    type: "line", x0: timeAxis.place(edge), x1: timeAxis.place(edge), yref: "paper", y0: 0, y1: 1,
    line: { color: GREY, width: 0.7, dash: "4px,3px" },
  }));
  const names = time.edges.slice(1).flatMap((edge, index) => {
    const start = time.edges[index], name = time.stages[index];
    const fits = borders.length && name.length < (45 * (edge - start)) / time.edges.at(-1);
    return fits && timeAxis.isEven ? [{ text: literal(name), x: timeAxis.place((start + edge) / 2),
      yref: "paper", y: 1, yanchor: "top", showarrow: false, font: { size: 10, color: GREY } }] : [];
  });
  const values = chart.traces.flatMap((trace) => trace.y).filter((y) => y !== null);
  const isLevel = values[0] && values.every((y) => Math.abs(y / values[0] - 1) < 1e-7);
  const margins = [0.95 * values[0], 1.05 * values[0]].sort((a, b) => a - b);
  // Long names take a row each in the legend, which would leave the curves no room.
  const letters = chart.traces.reduce((sum, trace) => sum + (trace.name ? trace.name.length + 12 : 0), 0);
  plot.style.minHeight = `${290 + 19 * Math.min(count, Math.ceil(letters / 30))}px`;
  Plotly.react(plot, traces, {
    font: FONT,
    margin: { t: 24, r: 30, b: 44, l: 56 },
    modebar: { orientation: "v" },
    xaxis: timeAxis ? structuredClone(timeAxis.layout) : axis(chart.x),
    yaxis: axis(chart.y, isLevel ? { range: margins } : {}),
    shapes: borders,
    annotations: names,
    showlegend: chart.traces.some((trace) => trace.name),
    legend: { orientation: "h", y: 1, yanchor: "bottom", font: { size: 11 } },
  }, FLAT);
}

function showCurves({ charts, time }) {
  const axes = timeAxes(time), choice = element("time-axis");
  choice.append(new Option("as suits each curve", ""), ...time.axes.map((x) => new Option(axes[x].name, x)));
  const plots = charts.map((chart) => {
    const [figure, caption, plot] = ["figure", "figcaption", "div"].map((x) => document.createElement(x));
    caption.textContent = chart.title;
    plot.className = "chart";
    figure.append(caption, plot);
    element("curves").append(figure);
    return plot;
  });
  choice.onchange = () => charts.forEach((chart, index) =>
    drawChart(plots[index], chart, chart.axis && axes[choice.value || chart.axis], time));
  choice.onchange();
}

if (DATA.curves) showCurves(DATA.curves);
