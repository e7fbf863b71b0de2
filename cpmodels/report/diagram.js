"use strict";
// The drawing of a time-distance diagram, from the data of diagram_data.py to a list of shapes and on to SVG.
// It touches no page, so that Python can run it too, to save a picture.
const Drawing = (() => {
  const INK = "#1d2329", GREY = "#5b6570", PALE = "#a9b0b8", RED = "#d81b4a", AMBER = "#e8a000", GREEN = "#008a62";
  const PALETTE = ["#1f66a8", "#d04a00", "#00917a", "#8a55b5", "#c77c00", "#0d94a8", "#8c5a3c", "#d1549b", "#6b7d16", "#4a5568"];
  // Later trains are darker and thicker too, which holds in grey print and for the colour-blind.
  const LATENESS = [
    { from: -Infinity, name: "on time", stroke: "#3d7fbf", width: 1.3 },
    { from: 60, name: "1\u20135 min late", stroke: "#d9a000", width: 1.7, text: "#8f6a00" },
    { from: 300, name: "5\u201315 min late", stroke: "#ea6a0a", width: 1.9, text: "#bd5200" },
    { from: 900, name: "15\u201330 min late", stroke: "#c4161c", width: 2.1 },
    { from: 1800, name: "30+ min late", stroke: "#6a1060", width: 2.4 },
  ];
  const STYLES = {
    planned: { name: "planned", stroke: PALE, width: 1, dash: [2, 3] },
    cancelled: { name: "cancelled", stroke: GREY, width: 1.2, dash: [6, 4], crossed: true },
    requested: { name: "requested", stroke: GREEN, width: 2.4 },
    unit: { name: "unit", stroke: INK, width: 1.1 },
    stabled: { name: "unit stabled", stroke: INK, width: 1, dash: [1.5, 2.5] },
    standing: { name: "unit on a track", fill: GREY, stroke: "#ffffff", width: 1 },
    single: { name: "single track", fill: "#f9f5ea" },
    closure: { name: "closure", fill: "#444444", opacity: 0.2 },
    restriction: { name: "speed restriction", fill: "#7a5cc7", opacity: 0.16 },
    conflict: { name: "conflict", fill: RED, opacity: 0.4, stroke: RED, width: 1 },
  };
  const STEPS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400, 604800, 5184000];
  const ROW = 15, NAME_ROW = 11.5, ROOMY_SECTION = 16, CELL = 3, PIECES_A_PATH = 6, UNSEEN = 0.3, MOST_LAPS = 60, MOST_LEGEND = 14, NAMES_APART = 400, MOST_NAMES_IN_A_CROWD = 25, LATE_S = 60;

  const two = number => String(number).padStart(2, "0");
  const modulo = (value, by) => ((value % by) + by) % by;
  const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
  const listAt = (map, key) => map.get(key) ?? map.set(key, []).get(key);
  function clock(seconds) {
    const time = Math.round(seconds < 0 ? modulo(seconds, 86400) : seconds);
    return `${two(Math.floor(time / 3600))}:${two(Math.floor(time / 60) % 60)}${time % 60 ? `:${two(time % 60)}` : ""}`;
  }
  const minutes = seconds => `+${Math.round(seconds / 60)}`;
  const shortened = (words, most) => ([...words].length > most ? `${[...words].slice(0, most - 1).join("")}\u2026` : words);

  // Arial's widths, near enough, since there is nothing to measure with outside a browser.
  function textWidth(words, size) {
    let ems = 0;
    for (const letter of words) {
      ems += letter > "\u2e7f" ? 1 : "iljtfI.,:;'|!/() ".includes(letter) ? 0.29 : "mwMW\u2026".includes(letter) ? 0.88
        : letter === "r" ? 0.34 : letter !== letter.toLowerCase() ? 0.7 : 0.56;
    }
    return ems * size;
  }
  const text = (words, x, y, style) => ({ text: words, x, y, size: 11, fill: INK, ...style });
  const lines = (pieces, { stroke, width, dash, opacity }) => ({ pieces, stroke, width, dash, opacity });
  const corners = (x0, y0, x1, y1) => [x0, y0, x1, y0, x1, y1, x0, y1, x0, y0];
  const box = (x0, y0, x1, y1, { name, ...style }) => ({ pieces: [corners(x0, y0, x1, y1)], ...style });

  // ---- What is on a corridor, whatever the view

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
    let previous = NaN, late = 0;
    run.calls.forEach(([station, arrival, departure, lateIn, lateOut, track, stop], n) => {
      const step = steps.get(station) ?? NaN, call = { step, track, stop, starts: n === 0, ends: n === run.calls.length - 1 };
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

  const runs = run => run.kind === "run" || run.kind === "requested";
  const distinct = (data, field) => [...new Set(data.runs.filter(runs).map(run => run[field]))].filter(name => name !== null);

  // The ways to colour these trains, the most telling first.
  function colourings(data) {
    const isLate = data.runs.some(run => run.calls.some(call => call[3] >= LATE_S || call[4] >= LATE_S));
    const groups = ["line", "type", "unit"].filter(field => distinct(data, field).length > (field === "line" ? 0 : 1));
    const timetabled = data.runs.some(run => run.kind === "run" && !run.line);
    if (!timetabled) return groups.length ? groups : ["type"];
    const inserted = data.runs.some(run => run.kind === "requested");
    return isLate || inserted || groups[0] === "unit" ? ["lateness", ...groups] : [...groups, "lateness"];
  }

  // A function from a run and its lateness to its style.
  function palette(data, colouring) {
    if (colouring === "lateness") return (run, late) => STYLES[run.kind] ?? LATENESS.findLast(({ from }) => late >= from);
    const names = distinct(data, colouring).sort(), among = data.runs.some(run => run.kind === "run");
    const styles = new Map(names.map((name, n) => [name, { name, stroke: PALETTE[n % PALETTE.length], width: 1.5 }]));
    const other = { name: names.length ? `no ${colouring}` : "train", stroke: names.length ? GREY : PALETTE[0], width: 1.5 };
    return run => (runs(run) && !(among && run.kind === "requested") ? styles.get(run[colouring]) ?? other : STYLES[run.kind]);
  }

  // The shifts by whole periods at which something falls into the view.
  function shifts(period, start, end, [from, to]) {
    if (!period) return end >= from && start <= to ? [0] : [];
    const first = Math.ceil((from - end) / period), count = Math.floor((to - start) / period) - first + 1;
    return Array.from({ length: clamp(count, 0, MOST_LAPS) }, (_, lap) => (first + lap) * period);
  }

  // ---- Where things lie

  // The height of each section. Short ones are lengthened so that every station can be named. It is null if that is
  // needless or there is no room for it.
  function evenedOut(positions, room, least = Math.min(ROOMY_SECTION, (0.9 * room) / (positions.length - 1))) {
    const lengths = positions.slice(1).map((position, n) => position - positions[n]);
    let [rest, count] = [positions.at(-1) || 1, 0];
    for (const length of [...lengths].sort((a, b) => a - b)) if ((length * (room - count * least)) / rest < least) [rest, count] = [rest - length, count + 1];
    if (least && (least < NAME_ROW || !count)) return null;
    return lengths.map(length => Math.max(least, (length * (room - count * least)) / rest));
  }

  // A station whose tracks are shown is a band with a row for each. Any other is a line.
  function layOut(data, view) {
    const corridor = data.corridors[view.corridor], stations = corridor.stations.map(number => data.stations[number]);
    const room = Math.min(0.22 * view.width, 170);
    const names = stations.map(({ name }) => {
      let most = Math.min([...name].length, 60);
      while (most > 3 && textWidth(shortened(name, most), 11) > room) most--;
      return shortened(name, most);
    });
    const left = Math.max(...names.map(name => textWidth(name, 11))) + 51, right = view.width - (corridor.kilometres ? 38 : 16);
    const top = 24, bottom = view.height - 24 - view.legend, margin = 30;
    const bands = stations.map(({ name, tracks }) => (view.open.includes(name) && tracks.length ? tracks.length * ROW + 4 : 0));
    const opened = bands.reduce((sum, band) => sum + band, 0);
    const free = Math.max((bottom - top - 2 * margin) * view.stretch - opened, opened ? Math.max(13 * (stations.length - 1), Math.min(24 * stations.length, 200)) : 1);
    const needs = free + opened + 2 * margin, scroll = clamp(view.scroll, 0, Math.max(0, needs - (bottom - top)));
    const evened = evenedOut(corridor.positions, free), gaps = (view.toScale ? null : evened) ?? evenedOut(corridor.positions, free, 0);
    let above = top + margin - scroll;
    const rows = stations.map((station, step) => {
      const y0 = above;
      above += bands[step] + gaps[step];
      return { ...station, label: names[step], y0, y1: y0 + bands[step], y: y0 + bands[step] / 2, open: bands[step] > 0 };
    });
    const [from, to] = view.times, x = time => left + ((time - from) * (right - left)) / (to - from);
    return { corridor, rows, left, right, top, bottom, needs, scroll, x, cramped: evened !== null, ...onCorridor(data, corridor) };
  }

  function trackY(row, track) {
    const number = row.open ? row.tracks.indexOf(track) : -1;
    return number < 0 ? null : row.y0 + 2 + ROW * (number + 0.5);
  }

  // The top and bottom of a station or a section, if it is on the corridor.
  function extent({ rows, steps }, stations, track) {
    const [one, other = one] = stations.map(station => steps.get(station) ?? NaN).sort((a, b) => a - b);
    if (!(other - one <= 1)) return null;
    if (other > one) return [rows[one].y1, rows[other].y0];
    const y = trackY(rows[one], track);
    return y !== null ? [y - ROW / 2, y + ROW / 2] : rows[one].open ? [rows[one].y0, rows[one].y1] : [rows[one].y - 4, rows[one].y + 4];
  }

  // A stroke's corners, each with how late the train is on the way to it.
  function trace({ calls }, { rows, x }, shift) {
    const points = [], lates = [];
    let lastX, lastY;
    const add = (time, y, late) => {
      const at = x(time + shift);
      if (at !== lastX || y !== lastY) points.push((lastX = at), (lastY = y)), lates.push(late);
    };
    calls.forEach((call, n) => {
      const row = rows[call.step], before = calls[n - 1], after = calls[n + 1], y = trackY(row, call.track) ?? row.y;
      if (before) add(call.arrival, before.step < call.step ? row.y0 : row.y1, call.lateIn);
      add(call.arrival, y, call.lateIn);
      add(call.departure, y, call.lateOut);
      if (after) add(call.departure, after.step < call.step ? row.y0 : row.y1, call.lateOut);
    });
    return { points, lates };
  }

  // ---- The layers, from the ground up

  function ground(scene, data, view) {
    const { corridor, rows, left, right, top, bottom, x } = scene.layout, [from, to] = view.times;
    corridor.tracks.forEach((tracks, step) => {
      if (tracks === 1) scene.plot.push(box(left, rows[step].y1, right, rows[step + 1].y0, scene.uses(STYLES.single)));
    });
    for (const row of rows) if (row.open) scene.plot.push(box(left, row.y0, right, row.y1, { fill: "#eef3f8" }));
    const apart = pixels => STEPS_S.filter(step => x(step) - x(0) >= pixels);
    const major = apart(62)[0] ?? STEPS_S.at(-1), minor = apart(14).find(step => major % step === 0 && (step >= 60 || major <= 60)) ?? major;
    const grid = { fine: [], bold: [] };
    for (let time = Math.ceil(from / minor) * minor; time <= to; time += minor) {
      grid[time % major ? "fine" : "bold"].push([x(time), top, x(time), bottom]);
      if (time % major) continue;
      const style = { anchor: "middle", fill: time % 3600 ? GREY : INK, bold: time % 3600 === 0 };
      scene.frame.push(text(clock(time), x(time), bottom + 15, style));
      if (scene.now === null || Math.abs(x(time) - scene.now) > 58) scene.frame.push(text(clock(time), x(time), top - 7, style));
    }
    for (const row of rows) {
      for (const y of row.open ? [row.y0, row.y1] : [row.y]) grid.bold.push([left, y, right, y]);
      for (const track of row.open ? row.tracks : []) grid.fine.push([left, trackY(row, track), right, trackY(row, track)]);
    }
    scene.plot.push(lines(grid.fine, { stroke: INK, opacity: 0.06, width: 1 }), lines(grid.bold, { stroke: INK, opacity: 0.17, width: 1 }));
  }

  function hatching(x0, y0, x1, y1, gap) {
    const pieces = [], height = y1 - y0;
    for (let at = x0 - height; at < x1; at += gap) {
      const [near, far] = [Math.max(0, x0 - at), Math.min(height, x1 - at)];
      pieces.push([at + near, y1 - near, at + far, y1 - far]);
    }
    return lines(pieces, { stroke: INK, width: 0.7, opacity: 0.3 });
  }

  function areas(scene, data, view) {
    const { layout } = scene, { x, left, right, top, bottom } = layout;
    const dearest = data.prices.reduce((most, { price }) => Math.max(most, price), 0);
    const priced = { name: `price, up to ${Math.round(dearest)} a quarter-hour`, fill: AMBER, opacity: 0.5 };
    for (const area of [...data.prices, ...data.areas]) {
      const ys = extent(layout, area.stations, area.track), end = area.end ?? Infinity;
      if (!ys || ys[1] < top || ys[0] > bottom) continue;
      const repeats = !area.kind || area.kind === "conflict" ? data.period : null;
      for (const shift of shifts(repeats, area.start, end, view.times)) {
        const x0 = Math.max(left - 2, x(area.start + shift)), x1 = Math.max(x0 + 4, Math.min(right + 2, x(end + shift)));
        const [y0, y1] = [Math.max(top - 2, ys[0]), Math.min(bottom + 2, ys[1])], style = scene.uses(STYLES[area.kind] ?? priced);
        const share = !area.kind ? area.price / (dearest || 1) : area.track && area.stations.length > 1 ? 0.45 : 1;
        scene.plot.push(box(x0, y0, x1, y1, { ...style, opacity: style.opacity * share }));
        if (area.kind === "closure") scene.plot.push(hatching(x0, y0, x1, y1, share < 1 ? 16 : 7));
        scene.notes.push({ x0, y0, x1, y1, note: area.note ?? `price ${area.price} for this quarter-hour` });
        if (area.label && y1 - y0 >= 11) scene.captions.push({ words: area.label, x0, x1, y: (y0 + y1) / 2, fill: INK });
      }
    }
  }

  // Without the corners that nobody could see, by keeping the range of directions that pass near them all.
  function simplified(points) {
    const kept = [points[0], points[1]];
    let x = points[0], y = points[1], low = -Infinity, high = Infinity;
    for (let n = 2; n < points.length; n += 2) {
      const heading = Math.atan2(points[n + 1] - y, points[n] - x);
      if (heading < low || heading > high) {
        kept.push((x = points[n - 2]), (y = points[n - 1]));
        (low = -Infinity), (high = Infinity), (n -= 2);
        continue;
      }
      const play = UNSEEN / (Math.abs(points[n] - x) + Math.abs(points[n + 1] - y));
      (low = Math.max(low, heading - play)), (high = Math.min(high, heading + play));
    }
    kept.push(points.at(-2), points.at(-1));
    return kept;
  }

  function trains(scene, data, view) {
    const { layout } = scene, styleOf = palette(data, scene.colouring), paths = new Map(), glow = [], crosses = [], bars = new Map();
    const held = new Set(data.links.filter(link => link.track !== null).flatMap(({ station, from, to }) => (
      [`ends ${layout.steps.get(station)} ${from}`, `starts ${layout.steps.get(station)} ${to}`])));
    for (const stroke of layout.strokes) {
      const { run, calls } = stroke;
      if (run.kind === "planned" && !view.planned) continue;
      for (const shift of shifts(runs(run) ? data.period : null, calls[0].arrival, calls.at(-1).departure, view.times)) {
        const { points, lates } = trace(stroke, layout, shift), chosen = view.chosen.includes(run.train);
        for (const call of runs(run) && view.open.length ? calls : []) {
          const y = trackY(layout.rows[call.step], call.track), which = `${call.ends ? "ends" : "starts"} ${call.step} ${run.train}`;
          if (y === null || ((call.starts || call.ends) && held.has(which))) continue;
          const [x0, x1] = [layout.x(call.arrival + shift), layout.x(call.departure + shift)];
          if (x1 < layout.left || x0 > layout.right || y < layout.top - ROW || y > layout.bottom + ROW) continue;
          listAt(bars, styleOf(run, call.lateOut)).push(corners(x0 - 1, y - 5, x1 + 1, y + 5));
          if (x1 - x0 > 4) scene.captions.push({ words: run.train, x0, x1, y, fill: "#ffffff", inside: true });
        }
        if (calls.length === 1 && !layout.rows[calls[0].step].open) continue;
        let piece = null, style = null;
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
      for (let n = 0; n < pieces.length; n += PIECES_A_PATH) scene.plot.push(lines(pieces.slice(n, n + PIECES_A_PATH).map(simplified), { ...scene.uses(style), width }));
    }
    scene.plot.push(lines(crosses, { stroke: RED, width: 1.4 }));
    for (const [style, pieces] of bars) scene.plot.push({ pieces, fill: style.stroke });
  }

  const cross = (x, y) => [[x - 3, y - 3, x + 3, y + 3], [x - 3, y + 3, x + 3, y - 3]];
  function crossesOn(points) {
    const way = measured(points), count = clamp(Math.round(way.length / 110), 1, 200);
    return Array.from({ length: count }, (_, n) => cross(...way.at((way.length * (n + 0.5)) / count))).flat();
  }

  // A bracket joins a unit's two trains, on the side away from them. Brackets that overlap are stacked.
  function links(scene, data, view) {
    const { rows, steps, strokes, x, right } = scene.layout, sides = new Map(), levels = new Map();
    const pieces = new Map([[STYLES.unit, []], [STYLES.stabled, []]]), glow = [];
    for (const { run, calls } of strokes) {
      const [before, last] = [calls.at(-2), calls.at(-1)];
      if (runs(run) && before && last.ends) sides.set(`${last.step} ${run.train}`, last.step - before.step);
    }
    const shown = data.links.filter(link => steps.has(link.station)).flatMap(link => (
      shifts(data.period, link.start, link.end ?? Infinity, view.times).map(shift => (
        { ...link, x0: x(link.start + shift), x1: link.end === null ? right + 9 : x(link.end + shift) }))));
    for (const { station, track, stabled, from, to, x0, x1, note } of shown.sort((a, b) => a.x0 - b.x0)) {
      const step = steps.get(station), row = rows[step], onTrack = trackY(row, track), side = sides.get(`${step} ${from}`);
      const chosen = view.chosen.includes(from) || view.chosen.includes(to);
      let y = onTrack;
      if (onTrack !== null) {
        scene.plot.push(box(x0 - 1, y - 6, x1 + 1, y + 6, scene.uses(STYLES.standing)));
        const words = to === null ? from : `${from} \u2192 ${to}`;
        scene.captions.push({ words, x0, x1, y, fill: "#ffffff", inside: true });
      } else if (side && view.units) {
        const ends = levels.get(step * 2 + side / 2) ?? [], edge = side > 0 ? row.y1 : row.y0;
        const level = Math.min(6, [...ends, -Infinity].findIndex(end => end < x0 - 2));
        ends[level] = Math.max(x1, ends[level] ?? x1);
        levels.set(step * 2 + side / 2, ends);
        y = edge + side * (6 + 3.5 * level);
        const bend = Math.min(3, (x1 - x0) / 2), knee = y - side * bend;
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
  function junctions(scene, data) {
    const ring = (x, y) => Array.from({ length: 9 }, (_, n) => [x + 2.8 * Math.cos((n * Math.PI) / 4), y + 2.8 * Math.sin((n * Math.PI) / 4)]).flat();
    for (const { run, calls, points, lates, styleOf } of scene.traces.filter(({ run, calls }) => runs(run) && calls.length > 1)) {
      for (const [word, station, n, side] of [["from", calls[0].from, 0, -1], ["to", calls.at(-1).to, lates.length - 1, 1]]) {
        if (station === undefined) continue;
        const [x, y] = points.slice(2 * n), style = styleOf(run, lates[n]);
        scene.plot.push({ pieces: [ring(x, y)], fill: "#ffffff", stroke: style.stroke, width: 1.3 });
        scene.asides.push({ words: `${word} ${shortened(data.stations[station].name, 18)}`, x, y, side, fill: style.text ?? style.stroke });
      }
    }
  }

  function present(scene, data) {
    const { left, top, bottom, right, x } = scene.layout;
    if (data.now === null || x(data.now) < left) return;
    scene.plot.push(box(left, top, Math.min(right, x(data.now)), bottom, { fill: "#ffffff", opacity: 0.35 }));
    if (scene.now === null) return;
    const at = clamp(scene.now, left, right - 22), words = `now ${clock(data.now)}`, half = textWidth(words, 11) / 2 + 6;
    scene.plot.push(lines([[scene.now, top, scene.now, bottom]], { stroke: INK, width: 1.6 }));
    scene.frame.push(box(at - half, top - 19, at + half, top - 2, { fill: INK }), text(words, at, top - 7, { anchor: "middle", fill: "#ffffff" }));
  }

  function mark(scene, view) {
    const ys = view.mark && extent(scene.layout, view.mark.stations);
    if (!ys) return;
    const at = scene.layout.x(view.mark.time);
    scene.plot.push(box(at - 11, ys[0] - 6, at + 11, ys[1] + 6, { stroke: INK, width: 1.6 }));
  }

  // ---- Labels

  // A line with the means to walk along it.
  function measured(points) {
    const marks = [0];
    for (let n = 2; n < points.length; n += 2) marks.push(marks.at(-1) + Math.hypot(points[n] - points[n - 2], points[n + 1] - points[n - 1]));
    const cornerAfter = far => {
      let [low, high] = [1, marks.length - 1];
      while (low < high) marks[(low + high) >> 1] < far ? (low = ((low + high) >> 1) + 1) : (high = (low + high) >> 1);
      return low;
    };
    const at = far => {
      const n = cornerAfter(far), share = (far - marks[n - 1]) / (marks[n] - marks[n - 1] || 1);
      return [0, 1].map(axis => points[2 * n - 2 + axis] + share * (points[2 * n + axis] - points[2 * n - 2 + axis]));
    };
    return { length: marks.at(-1), marks, at, cornerAfter };
  }

  // A coarse raster of what the lines and the labels cover.
  function raster({ left, right, top, bottom }) {
    const columns = Math.ceil((right - left) / CELL) + 1, cells = new Uint8Array(Math.max(0, columns * (Math.ceil((bottom - top) / CELL) + 1)));
    const cell = (x, y) => (x < left || x > right || y < top || y > bottom ? -1 : (((y - top) / CELL) | 0) * columns + (((x - left) / CELL) | 0));
    const LINE = 1, LABEL = 2;
    function sweep({ x, y, cos, sin }, length, height, step, visit) {
      const [columns, rows] = [Math.ceil(length / step), Math.ceil(height / step)];
      for (let i = 0; i <= columns; i++) {
        for (let j = 0; j <= rows; j++) {
          const along = (i / columns - 0.5) * length, across = (j / rows - 0.5) * height;
          if (visit(cell(x + along * cos - across * sin, y + along * sin + across * cos))) return true;
        }
      }
      return false;
    }
    return {
      line(points) {
        for (let n = 2; n < points.length; n += 2) {
          const x = points[n - 2], y = points[n - 1], dx = points[n] - x, dy = points[n + 1] - y;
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
        return sweep(spot, spot.length, 6, CELL, onLines) || sweep(spot, spot.length, 10, CELL, onLabel) ? Infinity : covered / samples;
      },
      take: spot => sweep(spot, spot.length + 6, 10, CELL / 2, index => void (index >= 0 && (cells[index] |= LABEL))),
    };
  }

  // A label lies along its line, clear of the line's own bends, `far` from its start and on one `side`.
  function spotAt(trace, way, { far, side }) {
    const late = trace.lates[way.cornerAfter(far)];
    const words = shortened(trace.run.train, 36), cancelled = trace.run.kind === "cancelled";
    const note = cancelled && way.length > 150 ? " cancelled" : late >= LATE_S ? ` ${minutes(late)}` : "";
    const length = textWidth(words + note, trace.chosen ? 11.3 : 10.5);
    const [[x0, y0], [x1, y1]] = [way.at(Math.max(0, far - length / 2)), way.at(Math.min(way.length, far + length / 2))];
    const chord = Math.hypot(x1 - x0, y1 - y0) || 1, [cos, sin] = [(x1 - x0) / chord, (y1 - y0) / chord];
    let [bulge, bend] = [0, 0];
    for (let n = way.cornerAfter(far - length / 2); way.marks[n] < far + length / 2; n++) {
      const aside = side * ((trace.points[2 * n + 1] - y0) * cos - (trace.points[2 * n] - x0) * sin);
      [bulge, bend] = [Math.max(bulge, aside), Math.max(bend, Math.abs(aside))];
    }
    const off = side * (bulge + 7.5);
    return { words, note, length, late, bend, cos, sin, x: (x0 + x1) / 2 - off * sin, y: (y0 + y1) / 2 + off * cos, place: { far, side } };
  }

  function bestSpot(trace, taken, layout, before, beyond) {
    const way = measured(trace.points), most = trace.chosen ? 1 : 0.2;
    const inView = n => trace.points[2 * n] >= layout.left && trace.points[2 * n - 2] <= layout.right;
    const latest = trace.lates.reduce((worst, late, n) => (inView(n) ? Math.max(worst, late) : worst), 0);
    if (trace.run.kind === "cancelled" && way.length < 70 && !trace.chosen) return null;
    let best = null, least = Infinity;
    const consider = (place, bonus = 0) => {
      const spot = spotAt(trace, way, place);
      // It is best beside a straight stretch, and where the train is at its latest.
      const drawback = spot.bend / 50 + (place.side > 0 ? 0.02 : 0) + (Math.abs(spot.sin) < 0.02 ? 0.05 : 0)
        + (latest >= LATE_S ? 0.25 * (1 - Math.max(0, spot.late) / latest) : 0);
      if (drawback - bonus >= least) return false;
      const cost = drawback + taken.cost(spot, Math.min(most, least - drawback) + bonus);
      if (cost - bonus < least) [best, least] = [spot, cost - bonus];
      return least <= 0.03;
    };
    // A label stays where it was while the view moves, if it can.
    if (before && before.share * way.length >= beyond && consider({ far: before.share * way.length, side: before.side }, 0.15)) return { ...best, way };
    const firstInView = Math.max(0, way.marks.findIndex((_, n) => trace.points[2 * n + 2] > layout.left));
    const half = Math.min(way.length / 2, textWidth(trace.run.train, 10.5) / 2 + 14), step = Math.max(13, way.length / 400);
    for (let far = Math.max(way.marks[firstInView] + half, beyond); far <= way.length - half; far += step) {
      const [x, y] = way.at(far);
      if (x > layout.right) break;
      if (x < layout.left || y < layout.top || y > layout.bottom) continue;
      if (consider({ far, side: -1 }) || consider({ far, side: 1 })) break;
    }
    return best && { ...best, way };
  }

  function labels(scene, view, before) {
    const { layout } = scene, taken = raster(layout);
    for (const { words, x0, x1, y, fill, inside } of scene.captions) {
      const [from, to, length] = [Math.max(x0, layout.left), Math.min(x1, layout.right), textWidth(words, 9.5)];
      const spot = { x: (from + to) / 2, y, cos: 1, sin: 0, length };
      if (inside) for (const off of [-3, 0, 3]) taken.line([from, y + off, to, y + off]);
      if (length + 2 > to - from || (!inside && taken.cost(spot, 1) > 1)) continue;
      scene.plot.push(text(words, spot.x, y + 3.3, { size: 9.5, anchor: "middle", fill, halo: !inside, bold: !inside }));
      taken.take(spot);
    }
    const running = new Set(layout.strokes.filter(({ run }) => run.kind !== "planned").map(({ run }) => run.train));
    const named = scene.traces.filter(({ run, points }) => points.length > 2 && (run.kind !== "planned" || !running.has(run.train)));
    // Between lines this close, a name could be any train's, so only those that stand out get one.
    const crowded = named.length > (layout.right - layout.left) / 7;
    if (!crowded) for (const { points } of named) taken.line(points);
    const urgency = ({ chosen, run, lates }) => (chosen ? 1e9 : run.kind === "run" ? Math.max(...lates) : run.kind === "planned" ? -1e9 : 1e6);
    const queue = named.map(trace => [urgency(trace), trace]).filter(([urgent]) => !crowded || urgent >= LATE_S).sort(([a], [b]) => b - a);
    if (crowded) queue.splice(MOST_NAMES_IN_A_CROWD);
    if (crowded) for (const [, { points }] of queue) taken.line(points);
    const timed = queue.map(([, trace]) => trace).filter(({ run, chosen }) => runs(run) && (chosen || (view.minutes && !crowded)));
    const namesFirst = named.length > (layout.right - layout.left) / 30;
    if (!namesFirst) minuteFigures(scene, timed, taken);
    // Where there is room, a long line is named again further on.
    const pending = queue.map(([, trace]) => [trace, 0, 0]);
    for (const [trace, count, beyond] of pending) {
      const key = `${trace.key} ${trace.shift} ${count}`, spot = bestSpot(trace, taken, layout, before.get(key), beyond);
      if (!spot) continue;
      if (!namesFirst || trace.chosen) pending.push([trace, count + 1, spot.place.far + NAMES_APART]);
      const { x, y, cos, sin } = spot, style = trace.styleOf(trace.run, spot.late), angle = (Math.atan2(sin, cos) * 180) / Math.PI;
      taken.take(spot);
      scene.placed.set(key, { share: spot.place.far / (spot.way.length || 1), side: spot.place.side });
      const look = { size: 10.5, anchor: "middle", fill: style.text ?? style.stroke, halo: true, bold: trace.chosen, role: "train" };
      scene.plot.push(text(spot.words, x - 3.7 * sin, y + 3.7 * cos, { ...look, angle, note: spot.note }));
    }
    if (namesFirst) minuteFigures(scene, timed, taken);
    for (const { words, x, y, side, fill } of crowded ? [] : scene.asides) {
      const length = textWidth(words, 9), spots = [-7, 7].map(off => ({ x: x + side * (length / 2 + 5), y: y + off, cos: 1, sin: 0, length }));
      const spot = spots.find(own => taken.cost(own, 0.1) <= 1);
      if (spot) taken.take(spot), scene.plot.push(text(words, spot.x, spot.y + 3.2, { size: 9, anchor: "middle", fill, halo: true }));
    }
  }

  // Where a train's line is, just before each arrival and just after each departure.
  function* approaches({ calls, shift }, { rows, x }) {
    for (const [n, call] of calls.entries()) {
      for (const [other, time, late, side] of [[calls[n - 1], call.arrival, call.lateIn, -1], [calls[n + 1], call.departure, call.lateOut, 1]]) {
        if (!other) continue;
        const row = rows[call.step], y = other.step < call.step ? row.y0 - 6 : row.y1 + 6;
        const slope = Math.abs(x(side < 0 ? other.departure : other.arrival) - x(time)) / (Math.abs(rows[other.step].y - row.y) || 1);
        const noted = call.arrival < call.departure || (call.stop && (side > 0 || !calls[n + 1]));
        yield { time: time + shift, late, side, noted, y, x: x(time + shift) + side * 6 * slope, off: 8 + Math.min(14, 4 * slope) };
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
        const spot = { x: x + side * off, y, cos: 1, sin: 0, length: 10 }, style = trace.styleOf(trace.run, late);
        if (!noted || taken.cost(spot, 0.45) > 1 || passing.get(y).some(other => other !== x && Math.abs(other - spot.x) < off + 2)) continue;
        taken.take(spot);
        const look = { size: 9, anchor: "middle", fill: style.text ?? style.stroke, halo: true, role: "minute" };
        scene.plot.push(text(two(modulo(Math.floor(time / 60), 60)), spot.x, y + 3.2, look));
      }
    }
  }

  // ---- The axis and the legend

  // Where names would overlap, the stations with the fewest stops give way.
  function namesOnAxis({ rows, stops, top, bottom }) {
    const seen = rows.map((row, step) => ({ row, step, y: row.y })).filter(({ y }) => y >= top && y <= bottom);
    const rank = ({ row, step }) => (row.open || step === 0 || step === rows.length - 1 ? 1e9 : stops[step] + row.tracks.length / 100);
    const kept = [];
    for (const name of seen.sort((a, b) => rank(b) - rank(a))) if (kept.every(({ y }) => Math.abs(y - name.y) >= NAME_ROW)) kept.push(name);
    return kept;
  }

  // The layout is a strip with a line for each track of a section, and a box as wide as each station.
  function axis(scene) {
    const { corridor, rows, left, right, top, bottom } = scene.layout, middle = left - 22, rails = [];
    const across = (n, count) => middle + (n - (count - 1) / 2) * Math.min(4.5, 24 / count), within = y => clamp(y, top, bottom);
    corridor.tracks.forEach((count, step) => {
      for (let n = 0; n < count; n++) rails.push([across(n, count), within(rows[step].y1), across(n, count), within(rows[step + 1].y0)]);
    });
    scene.frame.push(lines(rails, { stroke: INK, width: 1.4 }));
    let lastKilometre = -Infinity;
    rows.forEach((row, step) => {
      if (row.y1 < top || row.y0 > bottom) return;
      const count = row.tracks.length, half = row.open ? 17 : count ? across(count - 1, count) - middle + 3 : 6;
      const near = Math.min(row.y0 - (rows[step - 1]?.y1 ?? -Infinity), (rows[step + 1]?.y0 ?? Infinity) - row.y1), rim = row.open ? 0 : clamp(near / 4, 0.8, 3.5);
      const look = { fill: row.open ? "#eef3f8" : count ? "#ffffff" : "#c9cfd6", stroke: GREY, width: 0.8 };
      scene.frame.push(box(middle - half, within(row.y0) - rim, middle + half, within(row.y1) + rim, look));
      if (!row.open) scene.frame.push(lines(row.tracks.map((_, n) => [across(n, count), row.y - rim, across(n, count), row.y + rim]), { stroke: INK, width: 1.2 }));
      for (const track of row.open ? row.tracks : []) {
        const y = trackY(row, track);
        if (y === within(y)) scene.frame.push(text(shortened(track, 6), middle, y + 3.3, { size: 9.5, anchor: "middle" }));
      }
      if (corridor.kilometres && row.y === within(row.y) && row.y - lastKilometre >= 11) {
        scene.frame.push(text(corridor.positions[step].toFixed(1), right + 33, (lastKilometre = row.y) + 3.3, { size: 9.5, anchor: "end", fill: GREY }));
      }
    });
    if (corridor.kilometres) scene.frame.push(text("km", right + 33, top + 8, { size: 9.5, anchor: "end", fill: GREY }));
    for (const { row, y } of namesOnAxis(scene.layout)) scene.frame.push(text(row.label, left - 43, y + 3.8, { anchor: "end", role: "station" }));
    const { needs, scroll } = scene.layout, height = bottom - top;
    if (needs > height + 1) scene.frame.push(box(right + 2, top + (height * scroll) / needs, right + 5, top + (height * (scroll + height)) / needs, { fill: PALE }));
  }

  // It returns the height that it needs.
  function legend(scene, view) {
    const fixed = [...LATENESS, ...Object.values(STYLES)], used = [...scene.used];
    const groups = used.filter(style => !fixed.includes(style)), many = groups.length > MOST_LEGEND;
    let [x, y] = [8, view.height - view.legend + 9];
    for (const style of [...(many ? groups.filter(({ fill }) => fill) : groups), ...fixed.filter(style => scene.used.has(style))]) {
      const name = shortened(style.name, 40), width = textWidth(name, 11) + 39;
      if (x + width > view.width && x > 8) [x, y] = [8, y + 16];
      scene.frame.push(style.fill ? box(x, y - 5, x + 20, y + 5, { stroke: PALE, width: 0.6, ...style }) : lines([[x, y, x + 20, y]], { ...style, width: style.width + 0.4 }));
      if (style.crossed) scene.frame.push(lines(cross(x + 10, y), { stroke: RED, width: 1.4 }));
      scene.frame.push(text(name, x + 25, y + 3.8, { fill: GREY, role: "legend" }));
      x += width;
    }
    return y + 11 - (view.height - view.legend);
  }

  const DEFAULTS = { corridor: 0, colouring: null, open: [], chosen: [], mark: null, planned: true, units: true, toScale: false, labelled: true, stretch: 1, scroll: 0, legend: 20 };

  // The shapes for a view, which has at least `width`, `height` and `times`. Those in `plot` are clipped to `clip`.
  function draw(data, choices, placed = new Map()) {
    const view = { ...DEFAULTS, minutes: Boolean(data.period), ...choices }, layout = layOut(data, view), used = new Set();
    const scene = {
      width: view.width, height: view.height, clip: [layout.left, layout.top, layout.right, layout.bottom], plot: [], frame: [],
      layout, traces: [], notes: [], captions: [], asides: [], placed: new Map(), used, uses: style => (used.add(style), style),
      colouring: view.colouring ?? colourings(data)[0],
      now: data.now !== null && data.now >= view.times[0] && data.now <= view.times[1] ? layout.x(data.now) : null,
    };
    for (const layer of [ground, areas, trains, links, junctions, present]) layer(scene, data, view);
    scene.legend = legend(scene, view);
    if (scene.legend > view.legend && scene.legend < view.height / 3) return draw(data, { ...view, legend: scene.legend }, placed);
    mark(scene, view);
    if (view.labelled) labels(scene, view, placed);
    axis(scene);
    return scene;
  }

  // ---- SVG

  const escaped = words => words.replace(/[&<>"]/g, letter => `&#${letter.charCodeAt(0)};`).replace(/[\0-\x1f\ufffe\uffff]/g, " ");
  const round = number => Math.round(number * 10) / 10;
  const attributes = values => Object.entries(values).map(([name, value]) => (value ? ` ${name}="${value}"` : "")).join("");
  function path(pieces) {
    let d = "";
    for (const piece of pieces) for (let n = 0; n < piece.length; n += 2) d += `${n ? " " : "M"}${round(piece[n])} ${round(piece[n + 1])}`;
    return d;
  }

  function element({ pieces, fill, stroke, width, dash, opacity, text, note, x, y, size, anchor, bold, halo, angle, role }) {
    if (pieces) {
      const look = { fill: fill ?? "none", "fill-opacity": fill && opacity?.toFixed(3), stroke, "stroke-opacity": !fill && opacity };
      return pieces.length ? `<path d="${path(pieces)}"${attributes({ ...look, "stroke-width": width && round(width), "stroke-dasharray": dash?.join(" ") })}/>` : "";
    }
    const rim = halo ? { stroke: "#ffffff", "stroke-width": 2.5, "stroke-opacity": 0.85, "paint-order": "stroke" } : {};
    const look = { class: role, fill, "font-size": size, "text-anchor": anchor, "font-weight": bold && "bold", ...rim };
    const turn = angle && `rotate(${round(angle)} ${round(x)} ${round(y)})`;
    return `<text x="${round(x)}" y="${round(y)}"${attributes({ ...look, transform: turn })}>${escaped(text)}${note ? `<tspan>${note}</tspan>` : ""}</text>`;
  }

  // An inner <svg> does the clipping, so that several diagrams on one page need no ids.
  function svg({ width, height, clip, plot, frame }, title) {
    const [x, y, across, down] = [clip[0], clip[1], clip[2] - clip[0], clip[3] - clip[1]].map(size => Math.max(0, round(size)));
    return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img"`
      + ` aria-label="${escaped(title)}" font-family="Arial, 'Liberation Sans', Helvetica, sans-serif" stroke-linejoin="round">\n`
      + `<rect width="${width}" height="${height}" fill="#ffffff"/>\n`
      + `<svg x="${x}" y="${y}" width="${across}" height="${down}" viewBox="${x} ${y} ${across} ${down}" overflow="hidden">\n`
      + `${plot.map(element).filter(Boolean).join("\n")}\n</svg>\n${frame.map(element).filter(Boolean).join("\n")}\n</svg>\n`;
  }

  const title = scene => `Time\u2013distance diagram, ${scene.layout.corridor.name}`;

  // A still picture is as tall as its stations need. Its form is "svg" or "shapes".
  function picture(data, choices, form) {
    const height = clamp(330 + 12 * data.corridors[0].stations.length, 380, 1000), view = { ...DEFAULTS, width: 1100, height, ...choices };
    const { rows, top, bottom } = layOut(data, view);
    view.height += rows.reduce((sum, { y0, y1 }) => sum + y1 - y0, 0);
    view.height += Math.ceil(Math.max(0, layOut(data, view).needs - (bottom - top + view.height - height)));
    view.legend = draw(data, { ...view, labelled: false }).legend;
    view.height += view.legend - DEFAULTS.legend;
    const scene = draw(data, view), { width, clip, plot, frame } = scene;
    return form === "svg" ? svg(scene, title(scene)) : { width, height: view.height, clip, plot, frame };
  }

  return { DEFAULTS, clamp, clock, colourings, draw, extent, layOut, minutes, path, picture, runs, svg, title };
})();

// The diagram on a page: its tools, zooming and pointing. `drawDiagram(element, data)` fills the element, which needs a
// height. Called again, it keeps the view and the choices. It returns an object with these methods:
//   focus({time, place, trains})  zooms to an event and lights its trains up; each of the three may be missing
//   choose(trains)                lights trains up
//   showAll()
// A click on a train sends the event "trainchosen" from the element, with {train, station, time} as its detail.
globalThis.drawDiagram = (() => {
  const { clamp, clock } = Drawing, diagrams = new WeakMap();
  const SHORTEST_S = 120, FOCUS_S = 3600, MOST_STRETCH = 40, PIXELS_A_TRAIN = 21, NEAR = 7, PAPER = { width: 1040, height: 630 };
  const COLOURINGS = { lateness: "By lateness", type: "By train type", line: "By line", unit: "By unit" };
  const HELP = "Drag to move. Click, then scroll to zoom (Shift: stations). Click a station for its tracks.";

  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  // A menu that is open must not be rebuilt under the pointer, so it changes only if its choices do.
  function offer(menu, choices, value) {
    if (menu.dataset.choices !== JSON.stringify(choices)) menu.replaceChildren(...choices.map(([key, name]) => new Option(name, key)));
    menu.dataset.choices = JSON.stringify(choices);
    if (menu.value !== String(value)) menu.value = value;
    menu.hidden = choices.length < 2;
  }

  function distance(x, y, points, n) {
    const [x0, y0] = [points[2 * n - 2], points[2 * n - 1]], [dx, dy] = [points[2 * n] - x0, points[2 * n + 1] - y0];
    const share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    return Math.hypot(x0 + share * dx - x, y0 + share * dy - y);
  }

  class Diagram {
    constructor(element) {
      this.element = element;
      this.view = { ...Drawing.DEFAULTS, times: null };
      this.fingers = new Map();
      const button = (words, title, onclick) => make("button", { type: "button", title, ariaLabel: title, onclick }, words);
      const menu = (name, ariaLabel, onchange) => make("select", { className: `td-${name}`, ariaLabel, onchange: event => onchange(event.target.value) });
      const tick = (words, name) => make("label", {}, make("input", { type: "checkbox", checked: this.view[name], onchange: event => this.set({ [name]: event.target.checked }) }), words);
      this.tools = {
        corridor: menu("corridor", "Corridor", value => this.showCorridor(+value)),
        colouring: menu("colouring", "Colour", colouring => this.set({ colouring })),
        tracks: menu("tracks", "Station tracks", value => this.openTracks(value)),
        planned: tick("Planned", "planned"),
        units: tick("Units", "units"),
        minutes: tick("Minutes", "minutes"),
        toScale: tick("To scale", "toScale"),
        find: make("input", { type: "search", className: "td-find", placeholder: "Find a train", ariaLabel: "Find a train", oninput: event => this.find(event.target.value) }),
        out: button("\u2212", "Zoom out", () => this.zoom(1.6)),
        in: button("+", "Zoom in", () => this.zoom(1 / 1.6)),
        stretch: button("\u2195", "Spread the stations out, or fit them in again", () => this.stretch(this.view.stretch > 3 ? 0 : 2, this.size().height / 2)),
        all: button("All", "Show all", () => this.showAll()),
        now: button("Now", "Go to now", () => this.showTime(this.data.now, this.view.times[1] - this.view.times[0], 0.25)),
        save: button("SVG", "Save this view as SVG", () => this.save()),
      };
      this.picture = make("div", { className: "td-picture" });
      this.over = document.createElementNS("http://www.w3.org/2000/svg", "svg");
      this.over.classList.add("td-over");
      this.tip = make("div", { className: "td-tip", hidden: true });
      this.area = make("div", { className: "td-area", tabIndex: 0 }, this.picture, this.over, this.tip);
      element.classList.add("td");
      element.replaceChildren(make("div", { className: "td-tools" }, ...Object.values(this.tools)), this.area, make("div", { className: "td-help" }, HELP));
      this.listen();
    }

    listen() {
      const { area } = this;
      area.onpointerdown = event => {
        if (event.button) return;
        this.fingers.set(event.pointerId, this.at(event));
        this.dragged = 0;
        area.setPointerCapture(event.pointerId);
      };
      area.onpointermove = event => (this.fingers.has(event.pointerId) ? this.drag(event) : this.point(this.at(event)));
      area.onpointerup = event => this.fingers.delete(event.pointerId) && this.dragged < 5 && this.click(this.at(event));
      area.onpointercancel = event => this.fingers.delete(event.pointerId);
      area.onpointerleave = () => this.point(null);
      area.ondblclick = event => this.scene && this.at(event)[0] > this.scene.layout.left && this.zoom(0.5, this.at(event)[0]);
      area.onkeydown = event => this.press(event);
      area.addEventListener("wheel", event => this.wheel(event), { passive: false });
      new ResizeObserver(() => this.paper || this.render()).observe(area);
      const print = paper => () => ((this.paper = paper), this.element.isConnected && this.render());
      addEventListener("beforeprint", print(PAPER));
      addEventListener("afterprint", print(null));
    }

    at({ clientX, clientY }) {
      const { left, top } = this.area.getBoundingClientRect();
      return [clientX - left, clientY - top];
    }

    update(data) {
      const ends = ({ corridors, stations }, n) => [0, -1].map(end => stations[corridors[n]?.stations.at(end)]?.name).join("\n");
      if (this.data && this.data.corridors[this.view.corridor]?.name !== data.corridors[this.view.corridor]?.name) {
        this.view.corridor = Math.max(0, data.corridors.findIndex((_, n) => ends(data, n) === ends(this.data, this.view.corridor)));
      }
      // On a page left open, the view moves on when `now` is about to run off its edge.
      const [from, to] = this.view.times ?? [], edge = to - (to - from) / 8, before = this.data?.now ?? NaN;
      if (before >= from && before <= edge && data.now > edge) this.view.times = [data.now - (to - from) / 4, data.now + (3 * (to - from)) / 4];
      [this.data, this.colourings] = [data, Drawing.colourings(data)];
      if (!this.colourings.includes(this.view.colouring)) this.view.colouring = null;
      this.tools.minutes.control.checked = this.view.minutes ?? Boolean(data.period);
      this.render();
    }

    // A whole day of dense traffic is a blur, so it opens where something happens.
    firstTimes(width) {
      const { data } = this, [from, to] = this.whole(), { strokes } = Drawing.layOut(data, { ...this.view, times: [from, to], width, height: 500 });
      const moving = strokes.filter(({ run, calls }) => Drawing.runs(run) && calls.length > 1);
      const late = moving.flatMap(({ calls }) => calls.filter(call => call.lateOut >= 60).map(call => call.arrival));
      const cancelled = strokes.filter(({ run }) => run.kind === "cancelled" || run.kind === "requested").map(({ calls }) => calls[0].arrival);
      const marked = data.areas.filter(({ kind }) => kind !== "restriction").flatMap(({ start, end }) => [start, end ?? start]);
      const events = data.period ? [] : [...late, ...cancelled, ...marked].map(time => clamp(time, from, to)).sort((a, b) => a - b);
      const time = data.now ?? events[0] ?? from, troubled = (events.at(-1) ?? Infinity) - time;
      const [earliest, latest] = [Math.min(from, time - 600), Math.max(to, time + 600)];
      for (let span = Math.min(to - from, Math.max(3 * FOCUS_S, 1.5 * troubled)); ; span *= 0.9) {
        const start = clamp(time - span / 6, data.now === null ? from : earliest, (data.now === null ? to : latest) - span);
        const inView = ({ calls }) => calls[0].arrival < start + span && calls.at(-1).arrival > start;
        const count = data.period ? (moving.length * span) / data.period : moving.filter(inView).length;
        if (count * PIXELS_A_TRAIN <= width || span <= FOCUS_S) return [start, start + span];
      }
    }

    set(changes) {
      Object.assign(this.view, changes);
      this.frame ??= requestAnimationFrame(() => this.render());
    }

    whole() {
      return this.data.corridors[this.view.corridor]?.times ?? [0, FOCUS_S];
    }

    size() {
      return this.paper ?? { width: this.area.clientWidth, height: this.area.clientHeight };
    }

    layout(changes) {
      return Drawing.layOut(this.data, { ...this.view, ...this.size(), ...changes });
    }

    render() {
      cancelAnimationFrame(this.frame);
      this.frame = null;
      const { data, view, tools } = this, size = this.size();
      if (!data || size.width < 200 || size.height < 150) return;
      if (!data.corridors.length) return (this.scene = null), this.picture.replaceChildren("There is no section to draw.");
      view.times ??= this.firstTimes(size.width);
      const scene = (this.scene = Drawing.draw(data, { ...view, ...size, colouring: view.colouring ?? this.colourings[0] }, this.scene?.placed));
      [view.scroll, view.legend] = [scene.layout.scroll, Math.max(view.legend, Math.min(scene.legend, 68))];
      this.picture.innerHTML = Drawing.svg(scene, Drawing.title(scene));
      const withTracks = scene.layout.rows.filter(({ tracks }) => tracks.length), open = withTracks.filter(row => row.open);
      const shown = !open.length ? "none" : open.length === withTracks.length ? "all" : open.length > 1 ? "some" : `:${open[0].name}`;
      const stations = [["all", "All stations' tracks"], ...(shown === "some" ? [["some", `Tracks at ${open.length} stations`]] : []), ...withTracks.map(({ name }) => [`:${name}`, `Tracks at ${name}`])];
      offer(tools.tracks, [["none", "No station tracks"], ...(withTracks.length ? stations : [])], shown);
      offer(tools.corridor, data.corridors.map(({ name }, n) => [n, name]), view.corridor);
      offer(tools.colouring, this.colourings.map(name => [name, COLOURINGS[name]]), scene.colouring);
      tools.planned.hidden = !data.runs.some(({ kind }) => kind === "planned");
      [tools.units.hidden, tools.now.hidden, tools.toScale.hidden] = [!data.links.length, data.now === null, !scene.layout.cramped];
      this.point(this.fingers.size ? null : this.pointer);
    }

    // ---- Moving

    showTime(time, span, share) {
      const [first, last] = this.whole(), now = this.data.now ?? first, [from, to] = [Math.min(first, now), Math.max(last, now)];
      span = clamp(span, SHORTEST_S, Math.max(FOCUS_S, 1.5 * (to - from)));
      const start = clamp(time - share * span, from - 0.8 * span, to - 0.2 * span);
      this.set({ times: [start, start + span] });
    }

    showAll() {
      this.set({ times: this.whole(), stretch: 1, scroll: 0, mark: null });
    }

    showCorridor(corridor) {
      const [from, to] = this.view.times, [first, last] = this.data.corridors[corridor].times;
      this.set({ corridor, stretch: 1, scroll: 0, ...(last < from || first > to ? { times: null } : {}) });
    }

    zoom(factor, x) {
      if (!this.scene) return;
      const { left, right } = this.scene.layout, [from, to] = this.view.times, share = x === undefined ? 0.5 : clamp((x - left) / (right - left), 0, 1);
      this.showTime(from + share * (to - from), factor * (to - from), share);
    }

    stretch(factor, y) {
      const before = this.layout(), stretch = clamp(this.view.stretch * factor, 1, MOST_STRETCH);
      const share = (y - before.top + before.scroll) / before.needs;
      this.set({ stretch, scroll: share * this.layout({ stretch }).needs - (y - before.top) });
    }

    move(dx, dy) {
      const { left, right } = this.scene.layout, [from, to] = this.view.times;
      this.showTime(from + (dx * (to - from)) / (right - left), to - from, 0);
      this.set({ scroll: this.view.scroll + dy });
    }

    drag(event) {
      const [x0, y0] = this.fingers.get(event.pointerId), [x, y] = this.at(event);
      this.fingers.set(event.pointerId, [x, y]);
      this.dragged += Math.abs(x - x0) + Math.abs(y - y0);
      const other = [...this.fingers].find(([id]) => id !== event.pointerId)?.[1];
      if (!this.scene) return;
      if (other) this.zoom(Math.max(20, Math.abs(x0 - other[0])) / Math.max(20, Math.abs(x - other[0])), other[0]);
      else this.move(x0 - x, y0 - y);
    }

    // Until the diagram is clicked, the wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
    wheel(event) {
      const [x, y] = this.at(event), [dx, dy] = [event.deltaX, event.deltaY].map(delta => delta * (event.deltaMode ? 30 : 1));
      if (!this.scene) return;
      if (event.shiftKey) this.stretch(Math.exp(-(dy || dx) / 400), y);
      else if (Math.abs(dx) > Math.abs(dy)) this.move(dx, 0);
      else if (event.ctrlKey || event.metaKey || this.area.matches(":focus")) this.zoom(Math.exp(clamp(dy * (event.ctrlKey ? 4 : 1), -120, 120) / 400), x);
      else return;
      event.preventDefault();
    }

    press(event) {
      const action = {
        ArrowLeft: () => this.move(-120, 0), ArrowRight: () => this.move(120, 0), ArrowUp: () => this.move(0, -60), ArrowDown: () => this.move(0, 60),
        "+": () => this.zoom(1 / 1.6), "=": () => this.zoom(1 / 1.6), "-": () => this.zoom(1.6), Home: () => this.showAll(), Escape: () => this.choose([]),
      }[event.key];
      if (!action || !this.scene || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    }

    centre(stations, stretch) {
      const layout = this.layout({ stretch, scroll: 0 }), ys = Drawing.extent(layout, stations);
      if (ys) this.set({ stretch, scroll: (ys[0] + ys[1] - layout.top - layout.bottom) / 2 });
    }

    // ---- Choosing

    choose(trains) {
      this.set({ chosen: [...trains], mark: null });
    }

    stationsOf(place) {
      const numbers = new Map(this.data.stations.map(({ name }, n) => [name, n]));
      const cuts = [...place.matchAll(/\u2013/g)].map(({ index }) => [place.slice(0, index), place.slice(index + 1)]);
      return [[place], ...cuts].find(names => names.every(name => numbers.has(name)))?.map(name => numbers.get(name));
    }

    focus({ time = null, place = null, trains = [] }) {
      const { data, view } = this, own = data.runs.filter(({ train, kind }) => trains.includes(train) && kind !== "planned");
      const calls = (own.length ? own : data.runs.filter(({ train }) => trains.includes(train))).flatMap(run => run.calls);
      const stations = place === null ? undefined : this.stationsOf(place);
      this.choose(trains);
      if (!this.scene) return;
      const count = (corridor, wanted) => wanted.filter(station => corridor.stations.includes(station)).length;
      const share = corridor => count(corridor, stations ?? []) + count(corridor, calls.map(([station]) => station)) / (calls.length + 1);
      const corridor = data.corridors.reduce((best, other, n) => (share(other) > share(data.corridors[best]) ? n : best), view.corridor);
      this.set({ corridor, stretch: 1, scroll: 0, mark: stations && time !== null ? { time, stations } : null });
      if (time !== null) this.showTime(time, Math.min(view.times[1] - view.times[0], 1.5 * FOCUS_S), 0.4);
      else if (calls.length) {
        const times = calls.flatMap(call => call.slice(1, 3)).filter(own => own !== null), [first, last] = [Math.min(...times), Math.max(...times)];
        this.showTime((first + last) / 2, Math.max(FOCUS_S, 1.6 * (last - first)), 0.5);
      }
      if (stations) this.centre(stations, Math.max(1, (data.corridors[corridor].stations.length * 16) / this.size().height));
    }

    find(words) {
      const sought = words.trim().toLowerCase(), names = [...new Set(this.data.runs.map(({ train }) => train))];
      const exact = names.filter(name => name.toLowerCase() === sought);
      const trains = exact.length || !sought ? exact : names.filter(name => name.toLowerCase().includes(sought));
      this.tools.find.ariaInvalid = String(Boolean(sought) && !trains.length);
      trains.length === 1 ? this.focus({ trains }) : this.choose(trains);
    }

    openTracks(value) {
      const all = this.data.stations.map(({ name }) => name);
      this.set({ open: value === "none" ? [] : value === "all" ? all : value === "some" ? this.view.open : [value.slice(1)] });
      if (value.startsWith(":")) this.centre([all.indexOf(value.slice(1))], this.view.stretch);
    }

    click(at) {
      const { row, trace, call } = this.under(at), { open } = this.view;
      this.point(at);
      if (row) return this.set({ open: row.open ? open.filter(name => name !== row.name) : [...open, row.name] });
      this.choose(trace ? [trace.run.train] : []);
      if (!trace) return;
      const detail = { train: trace.run.train, station: this.scene.layout.rows[call.step].name, time: call.departure };
      this.element.dispatchEvent(new CustomEvent("trainchosen", { detail, bubbles: true }));
    }

    // ---- Pointing

    under([x, y]) {
      const { scene } = this;
      if (!scene || y < scene.layout.top || y > scene.layout.bottom || x > scene.layout.right) return {};
      const { rows, left } = scene.layout, off = row => Math.max(row.y0 - y, y - row.y1, 0);
      const nearest = (items, measure) => items.reduce((best, item) => (measure(item) < measure(best) ? item : best));
      if (x < left) {
        const row = nearest(rows, off);
        return off(row) < 24 ? { row } : {};
      }
      let [trace, least] = [null, NEAR];
      for (const other of scene.traces) {
        const { points } = other, handicap = other.run.kind === "planned" ? 3 : 0;
        if (points[0] > x + NEAR || points.at(-2) < x - NEAR) continue;
        for (let n = 1; 2 * n < points.length; n++) {
          const far = distance(x, y, points, n) + handicap;
          if (far < least) [trace, least] = [other, far];
        }
      }
      const notes = scene.notes.filter(({ x0, y0, x1, y1 }) => x >= x0 - 2 && x <= x1 + 2 && y >= y0 && y <= y1).map(({ note }) => note);
      return { trace, notes, call: trace && nearest(trace.calls, call => off(rows[call.step])) };
    }

    describe({ run, shift }, call) {
      const times = [...new Set([call.arrival, call.departure])].map(time => clock(time + shift)).join(" to ");
      const verb = call.starts ? "leaves" : call.ends ? "arrives" : call.stop ? "stops" : call.arrival < call.departure ? "waits" : "passes";
      const due = [...new Set([call.arrival - call.lateIn, call.departure - call.lateOut])].map(clock).join(" to ");
      const ends = [run.calls[0], run.calls.at(-1)].map(([station]) => this.data.stations[station].name).join(" to ");
      return [
        make("b", {}, [run.train, run.type, run.kind === "run" ? null : run.kind].filter(Boolean).join(" \u00b7 ")),
        ends + (run.unit && run.unit !== run.train && Drawing.runs(run) ? `, with the unit of ${run.unit}` : ""),
        `${this.scene.layout.rows[call.step].name}: ${Drawing.runs(run) ? verb : "due"} ${times}${call.track ? `, track ${call.track}` : ""}`,
        ...(Math.max(call.lateIn, call.lateOut) >= 30 ? [`planned ${due} (${Drawing.minutes(Math.max(call.lateIn, call.lateOut))} min)`] : []),
      ];
    }

    point(at) {
      this.pointer = at;
      const { row, trace, call, notes = [] } = at ? this.under(at) : {}, { tip, area } = this;
      const count = row?.tracks.length, tracks = count ? `${count} track${count > 1 ? "s" : ""}; click to ${row.open ? "hide" : "show"} their use` : "no limit on tracks";
      const lines = row ? [make("b", {}, row.name), tracks] : [...(trace ? this.describe(trace, call) : []), ...notes.slice(-4)];
      const [left, top, right, bottom] = this.scene?.clip ?? [0, 0, 0, 0], frame = [left, top, right - left, bottom - top];
      this.over.innerHTML = !trace ? "" : `<svg x="${left}" y="${top}" width="${frame[2]}" height="${frame[3]}" viewBox="${frame}"><path d="${Drawing.path([trace.points])}"/></svg>`;
      area.classList.toggle("td-pointing", Boolean(trace || count));
      tip.hidden = !lines.length;
      if (tip.hidden) return;
      tip.replaceChildren(...lines.map(line => make("div", {}, line)));
      tip.style.left = `${Math.max(0, at[0] + tip.offsetWidth + 16 > area.clientWidth ? at[0] - tip.offsetWidth - 12 : at[0] + 14)}px`;
      tip.style.top = `${Math.max(0, at[1] + tip.offsetHeight + 16 > area.clientHeight ? at[1] - tip.offsetHeight - 12 : at[1] + 14)}px`;
    }

    save() {
      const href = URL.createObjectURL(new Blob([Drawing.svg(this.scene, Drawing.title(this.scene))], { type: "image/svg+xml" }));
      make("a", { href, download: "diagram.svg" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    }
  }

  return (element, data) => {
    if (!diagrams.has(element)) diagrams.set(element, new Diagram(element));
    diagrams.get(element).update(data);
    return diagrams.get(element);
  };
})();
