// Lines, boxes and texts as plain objects, and the small helpers that go with them.

import { INK } from "./styles.js";

export const two = number => String(number).padStart(2, "0");
export const modulo = (value, by) => ((value % by) + by) % by;
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
export const listAt = (map, key) => map.get(key) ?? map.set(key, []).get(key);
export function clock(seconds) {
  const time = Math.round(seconds < 0 ? modulo(seconds, 86400) : seconds);
  return `${two(Math.floor(time / 3600))}:${two(Math.floor(time / 60) % 60)}${time % 60 ? `:${two(time % 60)}` : ""}`;
}
export const minutes = seconds => `+${Math.round(seconds / 60)}`;
export const shortened = (words, most) =>
  [...words].length > most ? `${[...words].slice(0, most - 1).join("")}\u2026` : words;

// Arial's widths, near enough, since there is nothing to measure with outside a browser.
export function textWidth(words, size) {
  let ems = 0;
  for (const letter of words) {
    ems +=
      letter > "\u2e7f"
        ? 1
        : "iljtfI.,:;'|!/() ".includes(letter)
          ? 0.29
          : "mwMW\u2026".includes(letter)
            ? 0.88
            : letter === "r"
              ? 0.34
              : letter !== letter.toLowerCase()
                ? 0.7
                : 0.56;
  }
  return ems * size;
}
export const text = (words, x, y, style) => ({ text: words, x, y, size: 11, fill: INK, ...style });
export const lines = (pieces, { stroke, width, dash, opacity }) => ({ pieces, stroke, width, dash, opacity });
export const corners = (x0, y0, x1, y1) => [x0, y0, x1, y0, x1, y1, x0, y1, x0, y0];
export const box = (x0, y0, x1, y1, { name, ...style }) => ({ pieces: [corners(x0, y0, x1, y1)], ...style });

// A line with the means to walk along it.
export function measured(points) {
  const marks = [0];
  for (let n = 2; n < points.length; n += 2)
    marks.push(marks.at(-1) + Math.hypot(points[n] - points[n - 2], points[n + 1] - points[n - 1]));
  const cornerAfter = far => {
    let [low, high] = [1, marks.length - 1];
    while (low < high) marks[(low + high) >> 1] < far ? (low = ((low + high) >> 1) + 1) : (high = (low + high) >> 1);
    return low;
  };
  const at = far => {
    const n = cornerAfter(far),
      share = (far - marks[n - 1]) / (marks[n] - marks[n - 1] || 1);
    return [0, 1].map(axis => points[2 * n - 2 + axis] + share * (points[2 * n + axis] - points[2 * n - 2 + axis]));
  };
  return { length: marks.at(-1), marks, at, cornerAfter };
}

const UNSEEN = 0.3; // pixels

// Without the corners that nobody could see, by keeping the range of directions that pass near them all.
export function simplified(points) {
  const kept = [points[0], points[1]];
  let x = points[0],
    y = points[1],
    low = -Infinity,
    high = Infinity;
  for (let n = 2; n < points.length; n += 2) {
    const heading = Math.atan2(points[n + 1] - y, points[n] - x);
    if (heading < low || heading > high) {
      kept.push((x = points[n - 2]), (y = points[n - 1]));
      ((low = -Infinity), (high = Infinity), (n -= 2));
      continue;
    }
    const play = UNSEEN / (Math.abs(points[n] - x) + Math.abs(points[n + 1] - y));
    ((low = Math.max(low, heading - play)), (high = Math.min(high, heading + play)));
  }
  kept.push(points.at(-2), points.at(-1));
  return kept;
}

export const cross = (x, y) => [
  [x - 3, y - 3, x + 3, y + 3],
  [x - 3, y + 3, x + 3, y - 3],
];
