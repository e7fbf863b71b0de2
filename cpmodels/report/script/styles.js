// The colours of the diagram, and which train gets which.

export const INK = "#1d2329";
export const GREY = "#5b6570";
export const PALE = "#a9b0b8";
export const RED = "#d81b4a";
export const AMBER = "#e8a000";
const GREEN = "#008a62";
const PALETTE = [
  "#1f66a8",
  "#d04a00",
  "#00917a",
  "#8a55b5",
  "#c77c00",
  "#0d94a8",
  "#8c5a3c",
  "#d1549b",
  "#6b7d16",
  "#4a5568",
];
// Later trains are darker and thicker too, which holds in grey print and for the colour-blind.
export const LATENESS = [
  { from: -Infinity, name: "on time", stroke: "#3d7fbf", width: 1.3 },
  { from: 60, name: "1\u20135 min late", stroke: "#d9a000", width: 1.7, text: "#8f6a00" },
  { from: 300, name: "5\u201315 min late", stroke: "#ea6a0a", width: 1.9, text: "#bd5200" },
  { from: 900, name: "15\u201330 min late", stroke: "#c4161c", width: 2.1 },
  { from: 1800, name: "30+ min late", stroke: "#6a1060", width: 2.4 },
];
export const STYLES = {
  planned: { name: "planned", stroke: PALE, width: 1, dash: [2, 3] },
  cancelled: { name: "cancelled", stroke: GREY, width: 1.2, dash: [6, 4], crossed: true },
  requested: { name: "requested", stroke: GREEN, width: 2.4 },
  unit: { name: "unit", stroke: INK, width: 1.1 },
  stabled: { name: "unit stabled", stroke: INK, width: 1, dash: [1.5, 2.5] },
  standing: { name: "unit on a track", fill: GREY, stroke: "#ffffff", width: 1 },
  single: { name: "single track", fill: "#f9f5ea" },
  closure: { name: "closure", fill: "#444444", opacity: 0.2 },
  restriction: { name: "speed restriction", fill: "#7a5cc7", opacity: 0.16 },
  conflict: { name: "conflict", fill: RED, opacity: 0.25, stroke: RED, width: 1 },
};
export const LATE_S = 60;

export const runs = run => run.kind === "run" || run.kind === "requested";
const distinct = (data, field) =>
  [...new Set(data.runs.filter(runs).map(run => run[field]))].filter(name => name !== null);

// The ways to colour these trains, the most telling first.
export function colourings(data) {
  const isLate = data.runs.some(run => run.calls.some(call => call[3] >= LATE_S || call[4] >= LATE_S));
  const groups = ["line", "type", "unit"].filter(field => distinct(data, field).length > (field === "line" ? 0 : 1));
  const tooMany = field => distinct(data, field).length > PALETTE.length;
  groups.sort((one, other) => tooMany(one) - tooMany(other));
  const timetabled = data.runs.some(run => run.kind === "run" && !run.line);
  if (!timetabled) return groups.length ? groups : ["type"];
  const inserted = data.runs.some(run => run.kind === "requested");
  return isLate || inserted || groups[0] === "unit" ? ["lateness", ...groups] : [...groups, "lateness"];
}

// A function from a run and its lateness to its style.
export function palette(data, colouring) {
  if (colouring === "lateness") return (run, late) => STYLES[run.kind] ?? LATENESS.findLast(({ from }) => late >= from);
  const names = distinct(data, colouring).sort(),
    among = data.runs.some(run => run.kind === "run");
  const styles = new Map(names.map((name, n) => [name, { name, stroke: PALETTE[n % PALETTE.length], width: 1.5 }]));
  const other = {
    name: names.length ? `no ${colouring}` : "train",
    stroke: names.length ? GREY : PALETTE[0],
    width: 1.5,
  };
  return run =>
    runs(run) && !(among && run.kind === "requested") ? (styles.get(run[colouring]) ?? other) : STYLES[run.kind];
}
