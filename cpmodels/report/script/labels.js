// Names and minutes beside the trains, placed so that none covers another.

import { listAt, measured, minutes, modulo, shortened, text, textWidth, two } from "./shapes.js";
import { LATE_S, runs } from "./styles.js";

const CELL = 3; // pixels
const NAMES_APART = 400; // pixels along one line
const MOST_NAMES_IN_A_CROWD = 25;

// A coarse raster of what the lines and the labels cover.
function raster({ left, right, top, bottom }) {
  const columns = Math.ceil((right - left) / CELL) + 1,
    cells = new Uint8Array(Math.max(0, columns * (Math.ceil((bottom - top) / CELL) + 1)));
  const cell = (x, y) =>
    x < left || x > right || y < top || y > bottom
      ? -1
      : (((y - top) / CELL) | 0) * columns + (((x - left) / CELL) | 0);
  const LINE = 1,
    LABEL = 2;
  function sweep({ x, y, cos, sin }, length, height, step, visit) {
    const [columns, rows] = [Math.ceil(length / step), Math.ceil(height / step)];
    for (let i = 0; i <= columns; i++) {
      for (let j = 0; j <= rows; j++) {
        const along = (i / columns - 0.5) * length,
          across = (j / rows - 0.5) * height;
        if (visit(cell(x + along * cos - across * sin, y + along * sin + across * cos))) return true;
      }
    }
    return false;
  }
  return {
    line(points) {
      for (let n = 2; n < points.length; n += 2) {
        const x = points[n - 2],
          y = points[n - 1],
          dx = points[n] - x,
          dy = points[n + 1] - y;
        if (x > right || x + dx < left) continue;
        const count = Math.min(2000, Math.ceil(Math.max(Math.abs(dx), Math.abs(dy)) / CELL));
        for (let i = 0; i < count; i++) {
          const index = cell(x + (dx * i) / count, y + (dy * i) / count);
          if (index >= 0) cells[index] |= LINE;
        }
      }
    },
    // The share of a label that would cover lines. It is infinite above `most`, on another label, and over the edge.
    cost(spot, most) {
      const samples = (spot.length / CELL + 1) * 3;
      let covered = 0;
      const onLines = index => index < 0 || (covered += cells[index] & LINE) > most * samples;
      const onLabel = index => index < 0 || cells[index] & LABEL;
      return sweep(spot, spot.length, 6, CELL, onLines) || sweep(spot, spot.length, 10, CELL, onLabel)
        ? Infinity
        : covered / samples;
    },
    take: spot => sweep(spot, spot.length + 6, 10, CELL / 2, index => void (index >= 0 && (cells[index] |= LABEL))),
  };
}

// A label lies along its line, clear of the line's own bends, `far` from its start and on one `side`.
function spotAt(trace, way, { far, side }) {
  const late = trace.lates[way.cornerAfter(far)];
  const words = shortened(trace.run.train, 36),
    cancelled = trace.run.kind === "cancelled";
  const note = cancelled && way.length > 150 ? " cancelled" : late >= LATE_S ? ` ${minutes(late)}` : "";
  const length = textWidth(words + note, trace.chosen ? 11.3 : 10.5);
  const [[x0, y0], [x1, y1]] = [way.at(Math.max(0, far - length / 2)), way.at(Math.min(way.length, far + length / 2))];
  const chord = Math.hypot(x1 - x0, y1 - y0) || 1,
    [cos, sin] = [(x1 - x0) / chord, (y1 - y0) / chord];
  let [bulge, bend] = [0, 0];
  for (let n = way.cornerAfter(far - length / 2); way.marks[n] < far + length / 2; n++) {
    const aside = side * ((trace.points[2 * n + 1] - y0) * cos - (trace.points[2 * n] - x0) * sin);
    [bulge, bend] = [Math.max(bulge, aside), Math.max(bend, Math.abs(aside))];
  }
  const off = side * (bulge + 7.5);
  return {
    words,
    note,
    length,
    late,
    bend,
    cos,
    sin,
    x: (x0 + x1) / 2 - off * sin,
    y: (y0 + y1) / 2 + off * cos,
    place: { far, side },
  };
}

function bestSpot(trace, taken, layout, before, beyond) {
  const way = measured(trace.points),
    most = trace.chosen ? 1 : 0.2;
  const inView = n => trace.points[2 * n] >= layout.left && trace.points[2 * n - 2] <= layout.right;
  const latest = trace.lates.reduce((worst, late, n) => (inView(n) ? Math.max(worst, late) : worst), 0);
  if (trace.run.kind === "cancelled" && way.length < 70 && !trace.chosen) return null;
  let best = null,
    least = Infinity;
  const consider = (place, bonus = 0) => {
    const spot = spotAt(trace, way, place);
    // It is best beside a straight stretch, and where the train is at its latest.
    const drawback =
      spot.bend / 50 +
      (place.side > 0 ? 0.02 : 0) +
      (Math.abs(spot.sin) < 0.02 ? 0.05 : 0) +
      (latest >= LATE_S ? 0.25 * (1 - Math.max(0, spot.late) / latest) : 0);
    if (drawback - bonus >= least) return false;
    const cost = drawback + taken.cost(spot, Math.min(most, least - drawback) + bonus);
    if (cost - bonus < least) [best, least] = [spot, cost - bonus];
    return least <= 0.03;
  };
  // A label stays where it was while the view moves, if it can.
  if (
    before &&
    before.share * way.length >= beyond &&
    consider({ far: before.share * way.length, side: before.side }, 0.15)
  )
    return { ...best, way };
  const firstInView = Math.max(
    0,
    way.marks.findIndex((_, n) => trace.points[2 * n + 2] > layout.left),
  );
  const half = Math.min(way.length / 2, textWidth(trace.run.train, 10.5) / 2 + 14),
    step = Math.max(13, way.length / 400);
  for (let far = Math.max(way.marks[firstInView] + half, beyond); far <= way.length - half; far += step) {
    const [x, y] = way.at(far);
    if (x > layout.right) break;
    if (x < layout.left || y < layout.top || y > layout.bottom) continue;
    if (consider({ far, side: -1 }) || consider({ far, side: 1 })) break;
  }
  return best && { ...best, way };
}

export function labels(scene, view, before) {
  const { layout } = scene,
    taken = raster(layout);
  for (const { words, x0, x1, y, fill, inside } of scene.captions) {
    const [from, to, length] = [Math.max(x0, layout.left), Math.min(x1, layout.right), textWidth(words, 9.5)];
    const spot = { x: (from + to) / 2, y, cos: 1, sin: 0, length };
    if (inside) for (const off of [-3, 0, 3]) taken.line([from, y + off, to, y + off]);
    if (length + 2 > to - from || (!inside && taken.cost(spot, 1) > 1)) continue;
    scene.plot.push(text(words, spot.x, y + 3.3, { size: 9.5, anchor: "middle", fill, halo: !inside, bold: !inside }));
    taken.take(spot);
  }
  const running = new Set(layout.strokes.filter(({ run }) => run.kind !== "planned").map(({ run }) => run.train));
  const named = scene.traces.filter(
    ({ run, points }) => points.length > 2 && (run.kind !== "planned" || !running.has(run.train)),
  );
  // Between lines this close, a name could be any train's, so only those that stand out get one.
  const crowded = named.length > (layout.right - layout.left) / 7;
  if (!crowded) for (const { points } of named) taken.line(points);
  const urgency = ({ chosen, run, lates }) =>
    chosen ? 1e9 : run.kind === "run" ? Math.max(...lates) : run.kind === "planned" ? -1e9 : 1e6;
  const queue = named
    .map(trace => [urgency(trace), trace])
    .filter(([urgent]) => !crowded || urgent >= LATE_S)
    .sort(([a], [b]) => b - a);
  if (crowded) queue.splice(MOST_NAMES_IN_A_CROWD);
  if (crowded) for (const [, { points }] of queue) taken.line(points);
  const timed = queue
    .map(([, trace]) => trace)
    .filter(({ run, chosen }) => runs(run) && (chosen || (view.minutes && !crowded)));
  const namesFirst = named.length > (layout.right - layout.left) / 30;
  if (!namesFirst) minuteFigures(scene, timed, taken);
  // Where there is room, a long line is named again further on.
  const pending = queue.map(([, trace]) => [trace, 0, 0]);
  for (const [trace, count, beyond] of pending) {
    const key = `${trace.key} ${trace.shift} ${count}`,
      spot = bestSpot(trace, taken, layout, before.get(key), beyond);
    if (!spot) continue;
    if (!namesFirst || trace.chosen) pending.push([trace, count + 1, spot.place.far + NAMES_APART]);
    const { x, y, cos, sin } = spot,
      style = trace.styleOf(trace.run, spot.late),
      angle = (Math.atan2(sin, cos) * 180) / Math.PI;
    taken.take(spot);
    scene.placed.set(key, { share: spot.place.far / (spot.way.length || 1), side: spot.place.side });
    const look = {
      size: 10.5,
      anchor: "middle",
      fill: style.text ?? style.stroke,
      halo: true,
      bold: trace.chosen,
      role: "train",
    };
    scene.plot.push(text(spot.words, x - 3.7 * sin, y + 3.7 * cos, { ...look, angle, note: spot.note }));
  }
  if (namesFirst) minuteFigures(scene, timed, taken);
  for (const { words, x, y, side, fill } of crowded ? [] : scene.asides) {
    const length = textWidth(words, 9),
      spots = [-7, 7].map(off => ({ x: x + side * (length / 2 + 5), y: y + off, cos: 1, sin: 0, length }));
    const spot = spots.find(own => taken.cost(own, 0.1) <= 1);
    if (spot)
      (taken.take(spot),
        scene.plot.push(text(words, spot.x, spot.y + 3.2, { size: 9, anchor: "middle", fill, halo: true })));
  }
}

// Where a train's line is, just before each arrival and just after each departure.
function* approaches({ calls, shift }, { rows, x }) {
  for (const [n, call] of calls.entries()) {
    for (const [other, time, late, side] of [
      [calls[n - 1], call.arrival, call.lateIn, -1],
      [calls[n + 1], call.departure, call.lateOut, 1],
    ]) {
      if (!other) continue;
      const row = rows[call.step],
        y = other.step < call.step ? row.y0 - 6 : row.y1 + 6;
      const slope =
        Math.abs(x(side < 0 ? other.departure : other.arrival) - x(time)) / (Math.abs(rows[other.step].y - row.y) || 1);
      const noted = call.arrival < call.departure || (call.stop && (side > 0 || !calls[n + 1]));
      yield {
        time: time + shift,
        late,
        side,
        noted,
        y,
        x: x(time + shift) + side * 6 * slope,
        off: 8 + Math.min(14, 4 * slope),
      };
    }
  }
}

// As on a printed graph, the minute of an arrival or a departure stands in the acute angle at its station. It is left
// out where it could be taken for another train's.
function minuteFigures(scene, traces, taken) {
  const passing = new Map();
  for (const trace of traces.length ? scene.traces.filter(({ run }) => runs(run)) : []) {
    for (const { x, y } of approaches(trace, scene.layout)) listAt(passing, y).push(x);
  }
  for (const trace of traces) {
    for (const { time, late, side, noted, x, y, off } of approaches(trace, scene.layout)) {
      const spot = { x: x + side * off, y, cos: 1, sin: 0, length: 10 },
        style = trace.styleOf(trace.run, late);
      if (
        !noted ||
        taken.cost(spot, 0.45) > 1 ||
        passing.get(y).some(other => other !== x && Math.abs(other - spot.x) < off + 2)
      )
        continue;
      taken.take(spot);
      const look = { size: 9, anchor: "middle", fill: style.text ?? style.stroke, halo: true, role: "minute" };
      scene.plot.push(text(two(modulo(Math.floor(time / 60), 60)), spot.x, y + 3.2, look));
    }
  }
}
