// The layers of the plot, from the ground up. Each adds its shapes to the scene.

import { ROW, extent, shifts, trace, trackY } from "./layout.js";
import {
  box,
  clamp,
  clock,
  corners,
  cross,
  lines,
  listAt,
  measured,
  shortened,
  simplified,
  text,
  textWidth,
} from "./shapes.js";
import { AMBER, GREY, INK, LATENESS, RED, STYLES, palette, runs } from "./styles.js";

const STEPS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400, 604800, 5184000];
const PIECES_A_PATH = 6; // One long path is slow to paint, and many short ones are slow to build.

export function ground(scene, data, view) {
  const { corridor, rows, left, right, top, bottom, x } = scene.layout,
    [from, to] = view.times;
  corridor.tracks.forEach((tracks, step) => {
    if (tracks === 1) scene.plot.push(box(left, rows[step].y1, right, rows[step + 1].y0, scene.uses(STYLES.single)));
  });
  for (const row of rows) if (row.open) scene.plot.push(box(left, row.y0, right, row.y1, { fill: "#eef3f8" }));
  const apart = pixels => STEPS_S.filter(step => x(step) - x(0) >= pixels);
  const major = apart(62)[0] ?? STEPS_S.at(-1),
    minor = apart(14).find(step => major % step === 0 && (step >= 60 || major <= 60)) ?? major;
  const grid = { fine: [], bold: [] };
  for (let time = Math.ceil(from / minor) * minor; time <= to; time += minor) {
    grid[time % major ? "fine" : "bold"].push([x(time), top, x(time), bottom]);
    if (time % major) continue;
    const style = { anchor: "middle", fill: time % 3600 ? GREY : INK, bold: time % 3600 === 0 };
    scene.frame.push(text(clock(time), x(time), bottom + 15, style));
    if (scene.now === null || Math.abs(x(time) - scene.now) > 58)
      scene.frame.push(text(clock(time), x(time), top - 7, style));
  }
  for (const row of rows) {
    for (const y of row.open ? [row.y0, row.y1] : [row.y]) grid.bold.push([left, y, right, y]);
    for (const track of row.open ? row.tracks : [])
      grid.fine.push([left, trackY(row, track), right, trackY(row, track)]);
  }
  scene.plot.push(
    lines(grid.fine, { stroke: INK, opacity: 0.06, width: 1 }),
    lines(grid.bold, { stroke: INK, opacity: 0.17, width: 1 }),
  );
}

function hatching(x0, y0, x1, y1, gap) {
  const pieces = [],
    height = y1 - y0;
  for (let at = x0 - height; at < x1; at += gap) {
    const [near, far] = [Math.max(0, x0 - at), Math.min(height, x1 - at)];
    pieces.push([at + near, y1 - near, at + far, y1 - far]);
  }
  return lines(pieces, { stroke: INK, width: 0.7, opacity: 0.3 });
}

export function areas(scene, data, view) {
  const { layout } = scene,
    { x, left, right, top, bottom } = layout;
  const dearest = data.prices.reduce((most, { price }) => Math.max(most, price), 0);
  const priced = { name: `price, up to ${Math.round(dearest)} a quarter-hour`, fill: AMBER, opacity: 0.5 };
  for (const area of [...data.prices, ...data.areas]) {
    const ys = extent(layout, area.stations, area.track),
      end = area.end ?? Infinity;
    if (!ys || ys[1] < top || ys[0] > bottom || (area.kind === "conflict" && !view.conflicts)) continue;
    const repeats = !area.kind || area.kind === "conflict" ? data.period : null;
    for (const shift of shifts(repeats, area.start, end, view.times)) {
      const x0 = Math.max(left - 2, x(area.start + shift)),
        x1 = Math.max(x0 + 4, Math.min(right + 2, x(end + shift)));
      const [y0, y1] = [Math.max(top - 2, ys[0]), Math.min(bottom + 2, ys[1])],
        style = scene.uses(STYLES[area.kind] ?? priced);
      const share = !area.kind ? area.price / (dearest || 1) : area.track && area.stations.length > 1 ? 0.45 : 1;
      scene.plot.push(box(x0, y0, x1, y1, { ...style, opacity: style.opacity * share }));
      if (area.kind === "closure") scene.plot.push(hatching(x0, y0, x1, y1, share < 1 ? 16 : 7));
      scene.notes.push({ x0, y0, x1, y1, note: area.note ?? `price ${area.price} for this quarter-hour` });
      if (area.label && y1 - y0 >= 11) scene.captions.push({ words: area.label, x0, x1, y: (y0 + y1) / 2, fill: INK });
    }
  }
}

export function trains(scene, data, view) {
  const { layout } = scene,
    styleOf = palette(data, scene.colouring),
    paths = new Map(),
    glow = [],
    crosses = [],
    bars = new Map();
  const held = new Set(
    data.links
      .filter(link => link.track !== null)
      .flatMap(({ station, from, to }) => [
        `ends ${layout.steps.get(station)} ${from}`,
        `starts ${layout.steps.get(station)} ${to}`,
      ]),
  );
  for (const stroke of layout.strokes) {
    const { run, calls } = stroke;
    if (run.kind === "planned" && !view.planned) continue;
    for (const shift of shifts(runs(run) ? data.period : null, calls[0].arrival, calls.at(-1).departure, view.times)) {
      const { points, lates } = trace(stroke, layout, shift),
        chosen = view.chosen.includes(run.train);
      for (const call of runs(run) && view.open.length ? calls : []) {
        const y = trackY(layout.rows[call.step], call.track),
          which = `${call.ends ? "ends" : "starts"} ${call.step} ${run.train}`;
        if (y === null || ((call.starts || call.ends) && held.has(which))) continue;
        const [x0, x1] = [layout.x(call.arrival + shift), layout.x(call.departure + shift)];
        if (x1 < layout.left || x0 > layout.right || y < layout.top - ROW || y > layout.bottom + ROW) continue;
        listAt(bars, styleOf(run, call.lateOut)).push(corners(x0 - 1, y - 5, x1 + 1, y + 5));
        if (x1 - x0 > 4) scene.captions.push({ words: run.train, x0, x1, y, fill: "#ffffff", inside: true });
      }
      if (calls.length === 1 && !layout.rows[calls[0].step].open) continue;
      let piece = null,
        style = null;
      for (let n = 1; n < lates.length; n++) {
        if (points[2 * n] < layout.left || points[2 * n - 2] > layout.right) continue;
        const own = styleOf(run, lates[n]);
        if (own !== style) listAt(paths, (style = own)).push((piece = [points[2 * n - 2], points[2 * n - 1]]));
        piece.push(points[2 * n], points[2 * n + 1]);
      }
      if (chosen && run.kind !== "planned") glow.push(points);
      if (run.kind === "cancelled") crosses.push(...crossesOn(points));
      scene.traces.push({ ...stroke, points, lates, shift, chosen, styleOf });
    }
  }
  scene.plot.push(lines(glow, { stroke: "#ffe14d", width: 9, opacity: 0.85 }));
  const thin = clamp((layout.right - layout.left) / (5 * scene.traces.length), 0.45, 1);
  const order = style => (style === STYLES.planned ? -1 : style.width);
  const byOrder = ([one], [other]) => order(one) - order(other) || (one.name < other.name ? -1 : 1);
  for (const [style, pieces] of [...paths].sort(byOrder)) {
    const width = LATENESS.indexOf(style) > 0 ? style.width : style.width * thin;
    for (let n = 0; n < pieces.length; n += PIECES_A_PATH)
      scene.plot.push(lines(pieces.slice(n, n + PIECES_A_PATH).map(simplified), { ...scene.uses(style), width }));
  }
  scene.plot.push(lines(crosses, { stroke: RED, width: 1.4 }));
  for (const [style, pieces] of bars) scene.plot.push({ pieces, fill: style.stroke });
}

function crossesOn(points) {
  const way = measured(points),
    count = clamp(Math.round(way.length / 110), 1, 200);
  return Array.from({ length: count }, (_, n) => cross(...way.at((way.length * (n + 0.5)) / count))).flat();
}

// A bracket joins a unit's two trains, on the side away from them. Brackets that overlap are stacked.
export function links(scene, data, view) {
  const { rows, steps, strokes, x, right } = scene.layout,
    sides = new Map(),
    levels = new Map();
  const pieces = new Map([
      [STYLES.unit, []],
      [STYLES.stabled, []],
    ]),
    glow = [];
  for (const { run, calls } of strokes) {
    const [before, last] = [calls.at(-2), calls.at(-1)];
    if (runs(run) && before && last.ends) sides.set(`${last.step} ${run.train}`, last.step - before.step);
  }
  const shown = data.links
    .filter(link => steps.has(link.station))
    .flatMap(link =>
      shifts(data.period, link.start, link.end ?? Infinity, view.times).map(shift => ({
        ...link,
        x0: x(link.start + shift),
        x1: link.end === null ? right + 9 : x(link.end + shift),
      })),
    );
  for (const { station, track, stabled, from, to, x0, x1, note } of shown.sort((a, b) => a.x0 - b.x0)) {
    const step = steps.get(station),
      row = rows[step],
      onTrack = trackY(row, track),
      side = sides.get(`${step} ${from}`);
    const chosen = view.chosen.includes(from) || view.chosen.includes(to);
    let y = onTrack;
    if (onTrack !== null) {
      scene.plot.push(box(x0 - 1, y - 6, x1 + 1, y + 6, scene.uses(STYLES.standing)));
      const words = to === null ? from : `${from} \u2192 ${to}`;
      scene.captions.push({ words, x0, x1, y, fill: "#ffffff", inside: true });
    } else if (side && view.units) {
      const ends = levels.get(step * 2 + side / 2) ?? [],
        edge = side > 0 ? row.y1 : row.y0;
      const level = Math.min(
        6,
        [...ends, -Infinity].findIndex(end => end < x0 - 2),
      );
      ends[level] = Math.max(x1, ends[level] ?? x1);
      levels.set(step * 2 + side / 2, ends);
      y = edge + side * (6 + 3.5 * level);
      const bend = Math.min(3, (x1 - x0) / 2),
        knee = y - side * bend;
      const bracket = [x0, edge, x0, knee, x0 + bend, y, x1 - bend, y, x1, knee, x1, edge];
      pieces.get(scene.uses(stabled ? STYLES.stabled : STYLES.unit)).push(bracket);
      if (chosen) glow.push(bracket);
    }
    if (y !== null) scene.notes.push({ x0, y0: y - 3, x1, y1: y + 3, note });
  }
  scene.plot.push(lines(glow, { stroke: "#ffe14d", width: 5, opacity: 0.85 }));
  for (const [style, own] of pieces) scene.plot.push(lines(own, style));
}

// A ring, with the next station's name, marks where a train joins or leaves the corridor.
export function junctions(scene, data) {
  const ring = (x, y) =>
    Array.from({ length: 9 }, (_, n) => [
      x + 2.8 * Math.cos((n * Math.PI) / 4),
      y + 2.8 * Math.sin((n * Math.PI) / 4),
    ]).flat();
  for (const { run, calls, points, lates, styleOf } of scene.traces.filter(
    ({ run, calls }) => runs(run) && calls.length > 1,
  )) {
    for (const [word, station, n, side] of [
      ["from", calls[0].from, 0, -1],
      ["to", calls.at(-1).to, lates.length - 1, 1],
    ]) {
      if (station === undefined) continue;
      const [x, y] = points.slice(2 * n),
        style = styleOf(run, lates[n]);
      scene.plot.push({ pieces: [ring(x, y)], fill: "#ffffff", stroke: style.stroke, width: 1.3 });
      scene.asides.push({
        words: `${word} ${shortened(data.stations[station].name, 18)}`,
        x,
        y,
        side,
        fill: style.text ?? style.stroke,
      });
    }
  }
}

export function present(scene, data) {
  const { left, top, bottom, right, x } = scene.layout;
  if (data.now === null || x(data.now) < left) return;
  scene.plot.push(box(left, top, Math.min(right, x(data.now)), bottom, { fill: "#ffffff", opacity: 0.35 }));
  if (scene.now === null) return;
  const at = clamp(scene.now, left, right - 22),
    words = `now ${clock(data.now)}`,
    half = textWidth(words, 11) / 2 + 6;
  scene.plot.push(lines([[scene.now, top, scene.now, bottom]], { stroke: INK, width: 1.6 }));
  scene.frame.push(
    box(at - half, top - 19, at + half, top - 2, { fill: INK }),
    text(words, at, top - 7, { anchor: "middle", fill: "#ffffff" }),
  );
}

export function mark(scene, view) {
  const ys = view.mark && extent(scene.layout, view.mark.stations);
  if (!ys) return;
  const at = scene.layout.x(view.mark.time);
  scene.plot.push(box(at - 11, ys[0] - 6, at + 11, ys[1] + 6, { stroke: INK, width: 1.6 }));
}
