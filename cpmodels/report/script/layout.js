// What is on a corridor, and where it lies in a view.

import { clamp, shortened, textWidth } from "./shapes.js";

export const ROW = 15; // the height of a station's track, in pixels
export const NAME_ROW = 11.5; // and of its name
const ROOMY_SECTION = 16;
const MOST_LAPS = 60;

const prepared = new WeakMap();
function onCorridor(data, corridor) {
  if (!prepared.has(corridor)) {
    const steps = new Map(corridor.stations.map((station, step) => [station, step]));
    const strokes = data.runs.flatMap(run => strokesOf(run, steps));
    const stops = corridor.stations.map(() => 0);
    for (const { calls } of strokes) for (const call of calls) stops[call.step] += call.stop;
    prepared.set(corridor, { steps, strokes, stops });
  }
  return prepared.get(corridor);
}

// A train's unbroken ways along the corridor. One that only touches it has a single call, for its track there.
function strokesOf(run, steps) {
  const strokes = [];
  let previous = NaN,
    late = 0;
  run.calls.forEach(([station, arrival, departure, lateIn, lateOut, track, stop], n) => {
    const step = steps.get(station) ?? NaN,
      call = { step, track, stop, starts: n === 0, ends: n === run.calls.length - 1 };
    [call.arrival, call.departure] = [arrival ?? departure, departure ?? arrival];
    [call.from, call.to] = [run.calls[n - 1]?.[0], run.calls[n + 1]?.[0]];
    call.lateIn = late = lateIn ?? (arrival === null ? lateOut : null) ?? late;
    call.lateOut = late = lateOut ?? late;
    if (step >= 0 && call.arrival !== null) {
      if (Math.abs(step - previous) !== 1) strokes.push({ run, calls: [], key: `${run.kind} ${run.train} ${station}` });
      strokes.at(-1).calls.push(call);
    }
    previous = call.arrival === null ? NaN : step;
  });
  return strokes;
}

// The shifts by whole periods at which something falls into the view.
export function shifts(period, start, end, [from, to]) {
  if (!period) return end >= from && start <= to ? [0] : [];
  const first = Math.ceil((from - end) / period),
    count = Math.floor((to - start) / period) - first + 1;
  return Array.from({ length: clamp(count, 0, MOST_LAPS) }, (_, lap) => (first + lap) * period);
}

// The height of each section. Short ones are lengthened so that every station can be named. It is null if that is
// needless or there is no room for it.
function evenedOut(positions, room, least = Math.min(ROOMY_SECTION, (0.9 * room) / (positions.length - 1))) {
  const lengths = positions.slice(1).map((position, n) => position - positions[n]);
  let [rest, count] = [positions.at(-1) || 1, 0];
  for (const length of [...lengths].sort((a, b) => a - b))
    if ((length * (room - count * least)) / rest < least) [rest, count] = [rest - length, count + 1];
  if (least && (least < NAME_ROW || !count)) return null;
  return lengths.map(length => Math.max(least, (length * (room - count * least)) / rest));
}

// A station whose tracks are shown is a band with a row for each. Any other is a line.
export function layOut(data, view) {
  const corridor = data.corridors[view.corridor],
    stations = corridor.stations.map(number => data.stations[number]);
  const room = Math.min(0.22 * view.width, 170);
  const names = stations.map(({ name }) => {
    let most = Math.min([...name].length, 60);
    while (most > 3 && textWidth(shortened(name, most), 11) > room) most--;
    return shortened(name, most);
  });
  const left = Math.max(...names.map(name => textWidth(name, 11))) + 51,
    right = view.width - (corridor.kilometres ? 38 : 16);
  const top = 24,
    bottom = view.height - 24 - view.legend,
    margin = 30;
  const bands = stations.map(({ name, tracks }) =>
    view.open.includes(name) && tracks.length ? tracks.length * ROW + 4 : 0,
  );
  const opened = bands.reduce((sum, band) => sum + band, 0);
  const free = Math.max(
    (bottom - top - 2 * margin) * view.stretch - opened,
    opened ? Math.max(13 * (stations.length - 1), Math.min(24 * stations.length, 200)) : 1,
  );
  const needs = free + opened + 2 * margin,
    scroll = clamp(view.scroll, 0, Math.max(0, needs - (bottom - top)));
  const evened = evenedOut(corridor.positions, free),
    gaps = (view.toScale ? null : evened) ?? evenedOut(corridor.positions, free, 0);
  let above = top + margin - scroll;
  const rows = stations.map((station, step) => {
    const y0 = above;
    above += bands[step] + gaps[step];
    return { ...station, label: names[step], y0, y1: y0 + bands[step], y: y0 + bands[step] / 2, open: bands[step] > 0 };
  });
  const [from, to] = view.times,
    x = time => left + ((time - from) * (right - left)) / (to - from);
  return {
    corridor,
    rows,
    left,
    right,
    top,
    bottom,
    needs,
    scroll,
    x,
    cramped: evened !== null,
    ...onCorridor(data, corridor),
  };
}

export function trackY(row, track) {
  const number = row.open ? row.tracks.indexOf(track) : -1;
  return number < 0 ? null : row.y0 + 2 + ROW * (number + 0.5);
}

// The top and bottom of a station or a section, if it is on the corridor.
export function extent({ rows, steps }, stations, track) {
  const [one, other = one] = stations.map(station => steps.get(station) ?? NaN).sort((a, b) => a - b);
  if (!(other - one <= 1)) return null;
  if (other > one) return [rows[one].y1, rows[other].y0];
  const y = trackY(rows[one], track);
  return y !== null
    ? [y - ROW / 2, y + ROW / 2]
    : rows[one].open
      ? [rows[one].y0, rows[one].y1]
      : [rows[one].y - 4, rows[one].y + 4];
}

// A stroke's corners, each with how late the train is on the way to it.
export function trace({ calls }, { rows, x }, shift) {
  const points = [],
    lates = [];
  let lastX, lastY;
  const add = (time, y, late) => {
    const at = x(time + shift);
    if (at !== lastX || y !== lastY) (points.push((lastX = at), (lastY = y)), lates.push(late));
  };
  calls.forEach((call, n) => {
    const row = rows[call.step],
      before = calls[n - 1],
      after = calls[n + 1],
      y = trackY(row, call.track) ?? row.y;
    if (before) add(call.arrival, before.step < call.step ? row.y0 : row.y1, call.lateIn);
    add(call.arrival, y, call.lateIn);
    add(call.departure, y, call.lateOut);
    if (after) add(call.departure, after.step < call.step ? row.y0 : row.y1, call.lateOut);
  });
  return { points, lates };
}
