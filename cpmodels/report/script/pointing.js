// What is under the pointer, and what to say about it.

import { clamp, clock, minutes } from "./shapes.js";
import { runs } from "./styles.js";

const NEAR = 7; // pixels

function distance(x, y, points, n) {
  const [x0, y0] = [points[2 * n - 2], points[2 * n - 1]],
    [dx, dy] = [points[2 * n] - x0, points[2 * n + 1] - y0];
  const share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x0 + share * dx - x, y0 + share * dy - y);
}

// The station, or the train and the notes, at a point.
export function under(scene, [x, y]) {
  if (!scene || y < scene.layout.top || y > scene.layout.bottom || x > scene.layout.right) return {};
  const { rows, left } = scene.layout,
    off = row => Math.max(row.y0 - y, y - row.y1, 0);
  const nearest = (items, measure) => items.reduce((best, item) => (measure(item) < measure(best) ? item : best));
  if (x < left) {
    const row = nearest(rows, off);
    return off(row) < 24 ? { row } : {};
  }
  let [trace, least] = [null, NEAR];
  for (const other of scene.traces) {
    const { points } = other,
      handicap = other.run.kind === "planned" ? 3 : 0;
    if (points[0] > x + NEAR || points.at(-2) < x - NEAR) continue;
    for (let n = 1; 2 * n < points.length; n++) {
      const far = distance(x, y, points, n) + handicap;
      if (far < least) [trace, least] = [other, far];
    }
  }
  const notes = scene.notes
    .filter(({ x0, y0, x1, y1 }) => x >= x0 - 2 && x <= x1 + 2 && y >= y0 && y <= y1)
    .map(({ note }) => note);
  return { trace, notes, call: trace && nearest(trace.calls, call => off(rows[call.step])) };
}

// The lines of a train's tooltip, its heading first.
export function describe(data, scene, { run, shift }, call) {
  const times = [...new Set([call.arrival, call.departure])].map(time => clock(time + shift)).join(" to ");
  const verb = call.starts
    ? "leaves"
    : call.ends
      ? "arrives"
      : call.stop
        ? "stops"
        : call.arrival < call.departure
          ? "waits"
          : "passes";
  const due = [...new Set([call.arrival - call.lateIn, call.departure - call.lateOut])].map(clock).join(" to ");
  const ends = [run.calls[0], run.calls.at(-1)].map(([station]) => data.stations[station].name).join(" to ");
  return [
    [run.train, run.type, run.kind === "run" ? null : run.kind].filter(Boolean).join(" \u00b7 "),
    ends + (run.unit && run.unit !== run.train && runs(run) ? `, with the unit of ${run.unit}` : ""),
    `${scene.layout.rows[call.step].name}: ${runs(run) ? verb : "due"} ${times}${call.track ? `, track ${call.track}` : ""}`,
    ...(Math.max(call.lateIn, call.lateOut) >= 30
      ? [`planned ${due} (${minutes(Math.max(call.lateIn, call.lateOut))} min)`]
      : []),
  ];
}
