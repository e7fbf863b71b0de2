// The axis of stations, with the track layout, and the legend.

import { NAME_ROW, trackY } from "./layout.js";
import { box, clamp, cross, lines, shortened, text, textWidth } from "./shapes.js";
import { GREY, INK, LATENESS, PALE, RED, STYLES } from "./styles.js";

const MOST_LEGEND = 14; // More lines, types or units than this are not listed.

// Where names would overlap, the stations with the fewest stops give way.
function namesOnAxis({ rows, stops, top, bottom }) {
  const seen = rows.map((row, step) => ({ row, step, y: row.y })).filter(({ y }) => y >= top && y <= bottom);
  const rank = ({ row, step }) =>
    row.open || step === 0 || step === rows.length - 1 ? 1e9 : stops[step] + row.tracks.length / 100;
  const kept = [];
  for (const name of seen.sort((a, b) => rank(b) - rank(a)))
    if (kept.every(({ y }) => Math.abs(y - name.y) >= NAME_ROW)) kept.push(name);
  return kept;
}

// The layout is a strip with a line for each track of a section, and a box as wide as each station.
export function axis(scene) {
  const { corridor, rows, left, right, top, bottom } = scene.layout,
    middle = left - 22,
    rails = [];
  const across = (n, count) => middle + (n - (count - 1) / 2) * Math.min(4.5, 24 / count),
    within = y => clamp(y, top, bottom);
  corridor.tracks.forEach((count, step) => {
    for (let n = 0; n < count; n++)
      rails.push([across(n, count), within(rows[step].y1), across(n, count), within(rows[step + 1].y0)]);
  });
  scene.frame.push(lines(rails, { stroke: INK, width: 1.4 }));
  let lastKilometre = -Infinity;
  rows.forEach((row, step) => {
    if (row.y1 < top || row.y0 > bottom) return;
    const count = row.tracks.length,
      half = row.open ? 17 : count ? across(count - 1, count) - middle + 3 : 6;
    const near = Math.min(row.y0 - (rows[step - 1]?.y1 ?? -Infinity), (rows[step + 1]?.y0 ?? Infinity) - row.y1),
      rim = row.open ? 0 : clamp(near / 4, 0.8, 3.5);
    const look = { fill: row.open ? "#eef3f8" : count ? "#ffffff" : "#c9cfd6", stroke: GREY, width: 0.8 };
    scene.frame.push(box(middle - half, within(row.y0) - rim, middle + half, within(row.y1) + rim, look));
    if (!row.open)
      scene.frame.push(
        lines(
          row.tracks.map((_, n) => [across(n, count), row.y - rim, across(n, count), row.y + rim]),
          { stroke: INK, width: 1.2 },
        ),
      );
    for (const track of row.open ? row.tracks : []) {
      const y = trackY(row, track);
      if (y === within(y))
        scene.frame.push(text(shortened(track, 6), middle, y + 3.3, { size: 9.5, anchor: "middle" }));
    }
    if (corridor.kilometres && row.y === within(row.y) && row.y - lastKilometre >= 11) {
      scene.frame.push(
        text(corridor.positions[step].toFixed(1), right + 33, (lastKilometre = row.y) + 3.3, {
          size: 9.5,
          anchor: "end",
          fill: GREY,
        }),
      );
    }
  });
  if (corridor.kilometres) scene.frame.push(text("km", right + 33, top + 8, { size: 9.5, anchor: "end", fill: GREY }));
  for (const { row, y } of namesOnAxis(scene.layout))
    scene.frame.push(text(row.label, left - 43, y + 3.8, { anchor: "end", role: "station" }));
  const { needs, scroll } = scene.layout,
    height = bottom - top;
  if (needs > height + 1)
    scene.frame.push(
      box(right + 2, top + (height * scroll) / needs, right + 5, top + (height * (scroll + height)) / needs, {
        fill: PALE,
      }),
    );
}

// It returns the height that it needs.
export function legend(scene, view) {
  const fixed = [...LATENESS, ...Object.values(STYLES)],
    used = [...scene.used];
  const groups = used.filter(style => !fixed.includes(style)),
    many = groups.length > MOST_LEGEND;
  let [x, y] = [8, view.height - view.legend + 9];
  for (const style of [
    ...(many ? groups.filter(({ fill }) => fill) : groups),
    ...fixed.filter(style => scene.used.has(style)),
  ]) {
    const name = shortened(style.name, 40),
      width = textWidth(name, 11) + 39;
    if (x + width > view.width && x > 8) [x, y] = [8, y + 16];
    scene.frame.push(
      style.fill
        ? box(x, y - 5, x + 20, y + 5, { stroke: PALE, width: 0.6, ...style })
        : lines([[x, y, x + 20, y]], { ...style, width: style.width + 0.4 }),
    );
    if (style.crossed) scene.frame.push(lines(cross(x + 10, y), { stroke: RED, width: 1.4 }));
    scene.frame.push(text(name, x + 25, y + 3.8, { fill: GREY, role: "legend" }));
    x += width;
  }
  return y + 11 - (view.height - view.legend);
}
