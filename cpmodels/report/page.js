"use strict";
const report = JSON.parse(document.getElementById("data").textContent);
const [diagram, corridor] = ["diagram", "corridor"].map(id => document.getElementById(id));
const config = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
const MOST_TRAINS_IN_VIEW = 90, FOCUS_S = 1200;
const at = seconds => new Date(Date.UTC(2001, 0, 1) + 1000 * seconds).toISOString().slice(0, 19).replace("T", " ");
const asText = words => words.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const figure = () => report.diagrams[corridor.selectedIndex][1];

// Each train's piece of a trace; `meta` gives their names and lengths.
function strokes() {
  return figure().data.filter(trace => trace.meta).flatMap(trace => {
    let first = 0;
    return trace.meta.map(([train, count]) => {
      const [x, y] = [trace.x, trace.y].map(values => values.slice(first, first + count - 1));
      first += count;
      return { train, x, y, unnamed: ["planned", "standing unit"].includes(trace.name), colour: trace.line.color };
    });
  });
}

// Trains are named where they come into view, and stations as far as there is room.
function relabel() {
  const [from, to] = diagram.layout.xaxis.range, [bottom, top] = diagram.layout.yaxis.range;
  const inView = (stroke, n) => from <= stroke.x[n] && stroke.x[n] <= to && top <= stroke.y[n] && stroke.y[n] <= bottom;
  const seen = strokes().filter(stroke => !stroke.unnamed)
    .map(stroke => ({ ...stroke, n: stroke.x.findIndex((_, n) => inView(stroke, n)) })).filter(({ n }) => n >= 0);
  const named = seen.length <= MOST_TRAINS_IN_VIEW ? seen : [];
  let last = -Infinity;
  const gap = (bottom - top) * 13 / diagram.clientHeight;
  const ticks = figure().stations.map(([name, y]) => (y - last >= gap && y >= top ? (last = y, name) : ""));
  const annotations = named.map(({ train, x, y, n, colour }) => ({
    text: asText(train), x: x[n], y: y[n], showarrow: false, font: { size: 10, color: colour },
    textangle: named.length > 30 ? -90 : 0, yanchor: y[0] < y[y.length - 1] ? "bottom" : "top",
  }));
  return Plotly.relayout(diagram, { annotations, "yaxis.ticktext": ticks });
}

async function show(times, extent, trains = [], box = null) {
  const layout = structuredClone(figure().layout);
  layout.xaxis.range = times ?? layout.xaxis.range;
  layout.yaxis.range = extent ?? layout.yaxis.range;
  layout.shapes.push(...(box ? [box] : []));
  const glow = strokes().filter(stroke => trains.includes(stroke.train) && !stroke.unnamed).map(({ x, y }) => (
    { x, y, mode: "lines", line: { color: "#ffe14d", width: 9 }, hoverinfo: "skip", showlegend: false }));
  document.getElementById("hint").textContent =
    `Stations are spaced ${figure().scale}. Drag to zoom, hover for times, or click a line of the list.`;
  await Plotly.react(diagram, [...glow, ...figure().data], layout, config);
  await relabel();
}

function focus(button) {
  const [time, place, trains] = JSON.parse(button.dataset.focus);
  const has = ([, own]) => Object.hasOwn(own.places, place);
  if (!has(report.diagrams[corridor.selectedIndex]) && report.diagrams.some(has)) {
    corridor.selectedIndex = report.diagrams.findIndex(has);
  }
  document.querySelectorAll(".chosen").forEach(other => other.classList.remove("chosen"));
  button.classList.add("chosen");
  const times = [at(time - FOCUS_S), at(time + 1.5 * FOCUS_S)];
  if (!has(report.diagrams[corridor.selectedIndex])) return show(times, null, trains);
  const [near, far] = figure().places[place], positions = figure().stations.map(([, y]) => y);
  const top = positions[Math.max(0, positions.indexOf(near) - 4)];
  const bottom = positions[Math.min(positions.length - 1, positions.indexOf(far) + 4)], margin = (bottom - top) / 15;
  const frame = {
    type: "rect", xsizemode: "pixel", xanchor: at(time), x0: -12, x1: 12, y0: near - margin / 3, y1: far + margin / 3,
    line: { color: "#1d2329", width: 1.5 },
  };
  return show(times, [bottom + margin, top - margin], trains, frame);
}

// A whole day of dense traffic is a blur, so it opens where something happens.
function firstView() {
  const [from, to] = figure().layout.xaxis.range.map(time => (Date.parse(time.replace(" ", "T") + "Z") - Date.UTC(2001, 0, 1)) / 1000);
  const count = strokes().filter(stroke => !stroke.unnamed).length, first = document.querySelector("[data-focus]");
  if (count <= 50) return null;
  const width = Math.max(3600, (to - from) * 18 / count);
  const start = Math.max(from, (report.now ?? (first ? JSON.parse(first.dataset.focus)[0] : from)) - width / 4);
  return [at(start), at(start + width)];
}

if (report.diagrams.length) {
  corridor.append(...report.diagrams.map(([name]) => new Option(name)));
  corridor.hidden = report.diagrams.length < 2;
  corridor.onchange = () => show(diagram.layout.xaxis.range);
  document.getElementById("all").onclick = () => show();
  document.querySelectorAll("[data-focus]").forEach(button => { button.onclick = () => focus(button); });
  show(firstView()).then(() => {
    diagram.on("plotly_relayout", change => { if (!change.annotations) relabel(); });
    document.body.dataset.ready = "yes";
  });
} else {
  document.getElementById("picture").remove();
  document.body.dataset.ready = "yes";
}

for (const [title, choices] of report.charts) {
  const [heading, menu, chart] = ["h2", "select", "div"].map(tag => document.createElement(tag));
  menu.append(...choices.map(([name]) => new Option(name)));
  menu.setAttribute("aria-label", title);
  heading.append(title, ...(choices[0][0] ? [menu] : []));
  document.getElementById("charts").append(heading, chart);
  menu.onchange = () => {
    const { data, layout } = choices[menu.selectedIndex][1];
    chart.style.height = `${layout.height}px`;
    Plotly.react(chart, data, layout, config);
  };
  menu.onchange();
}
