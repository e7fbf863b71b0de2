// From the data of diagram_data.py and a view to a scene. It touches no page, so Python can run it too.

import { axis, legend } from "./frame.js";
import { labels } from "./labels.js";
import { areas, ground, junctions, links, mark, present, trains } from "./layers.js";
import { layOut } from "./layout.js";
import { clamp } from "./shapes.js";
import { colourings } from "./styles.js";
import { svg } from "./svg.js";

export const DEFAULTS = {
  corridor: 0,
  colouring: null,
  open: [],
  chosen: [],
  mark: null,
  planned: true,
  units: true,
  conflicts: true,
  toScale: false,
  labelled: true,
  stretch: 1,
  scroll: 0,
  legend: 20,
};

// The minutes are the point of a periodic timetable, unless it is a tangle.
export const wantsMinutes = data => Boolean(data.period) && data.runs.length <= 40;

// The shapes for a view, which has at least `width`, `height` and `times`. Those in `plot` are clipped to `clip`.
export function draw(data, choices, placed = new Map()) {
  const view = { ...DEFAULTS, minutes: wantsMinutes(data), ...choices },
    layout = layOut(data, view),
    used = new Set();
  const scene = {
    width: view.width,
    height: view.height,
    clip: [layout.left, layout.top, layout.right, layout.bottom],
    plot: [],
    frame: [],
    layout,
    traces: [],
    notes: [],
    captions: [],
    asides: [],
    placed: new Map(),
    used,
    uses: style => (used.add(style), style),
    colouring: view.colouring ?? colourings(data)[0],
    now: data.now !== null && data.now >= view.times[0] && data.now <= view.times[1] ? layout.x(data.now) : null,
  };
  for (const layer of [ground, areas, trains, links, junctions, present]) layer(scene, data, view);
  scene.legend = legend(scene, view);
  if (scene.legend > view.legend && scene.legend < view.height / 3)
    return draw(data, { ...view, legend: scene.legend }, placed);
  mark(scene, view);
  if (view.labelled) labels(scene, view, placed);
  axis(scene);
  return scene;
}

export const sceneTitle = scene => `Time\u2013distance diagram, ${scene.layout.corridor.name}`;

// A still picture is as tall as its stations need. Its form is "svg" or "shapes".
export function picture(data, choices, form) {
  const height = clamp(330 + 12 * data.corridors[0].stations.length, 380, 1000),
    view = { ...DEFAULTS, width: 1100, height, ...choices };
  const { rows, top, bottom } = layOut(data, view);
  view.height += rows.reduce((sum, { y0, y1 }) => sum + y1 - y0, 0);
  view.height += Math.ceil(Math.max(0, layOut(data, view).needs - (bottom - top + view.height - height)));
  view.legend = draw(data, { ...view, labelled: false }).legend;
  view.height += view.legend - DEFAULTS.legend;
  const scene = draw(data, view),
    { width, clip, plot, frame } = scene;
  return form === "svg" ? svg(scene, sceneTitle(scene)) : { width, height: view.height, clip, plot, frame };
}
