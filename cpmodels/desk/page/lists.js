// The rows of the lists beside a diagram. `act` has what their buttons do.
import { button, clock, make } from "./dom.js";

const NOTICEABLE_S = 60;
const heading = words => make("li", { className: "heading" }, words);
const quiet = words => make("li", { className: "quiet" }, words);
const tag = (words, kind = words) => make("span", { className: `tag ${kind}` }, words);
const words = (...parts) => make("span", { className: "words" }, parts);
const minutes = seconds => `${Math.round(seconds / 60)} min`;

// `key` holds all that the row's handlers use, since a row that looks the same is kept with its old ones.
function row(key, className, onclick, ...parts) {
  const element = make("li", { className }, parts);
  element.dataset.key = JSON.stringify(key);
  if (onclick) {
    element.tabIndex = 0;
    element.onclick = event => event.target.closest("button") || onclick();
    element.onkeydown = event => event.key === "Enter" && event.target === element && onclick();
  }
  return element;
}

const substance = own => (["track", "route", "cancellation"].includes(own.kind) ? own.text : own.id);

// What a view's instructions have that another's have not. One whose time has passed is done, not lifted.
export function differences(before, after) {
  const [old, now] = [before, after].map(view => new Map(view.instructions.map(own => [substance(own), own])));
  const marks = new Map();
  for (const own of after.instructions) {
    const was = old.get(substance(own)), end = ({ time, seconds }) => time + (seconds ?? 0);
    if (!was) marks.set(own, "new");
    else if (Math.abs(end(own) - end(was)) >= NOTICEABLE_S || own.others.join() !== was.others.join()) marks.set(own, "changed");
  }
  const lifted = before.instructions.filter(own => !now.has(substance(own)) && own.time + (own.seconds ?? 0) > (after.now ?? -1));
  return { marks, lifted, against: before };
}

// A cancellation or a change of units stays in the plan for as long as its trains do.
export const isPast = (own, { now }, marks) => now !== null && own.time + (own.seconds ?? 0) < now && !marks.has(own);

export function instructionRows(view, { marks, lifted }, order, pins, act, most) {
  const isShown = own => !order.station || own.station === order.station;
  const item = (own, mark, isGone) => {
    const pin = pins.find(({ decision }) => decision === own.id);
    const choices = isGone ? [] : pin ? [button("Release", () => act.decide({ unpin: [own.id] }))] : [
      own.choices.includes("pin") && button("Pin", () => act.decide({ pin: [own.id] }), { title: "Keep this in all further plans" }),
      own.choices.includes("reject") && button("Reject", () => act.decide({ reject: [own.id] }), { title: "Plan without this" }),
    ];
    const tags = [mark && tag(mark, "mark"), pin && !isGone && tag(pin.rejected ? "rejected" : "pinned", "pinned"), tag(own.kind)];
    const focus = () => act.focus({ time: own.time, place: own.place, trains: [own.train, ...own.others] });
    const text = words(...tags, make("span", { className: "text" }, own.text));
    return row([own.id, own.time], isGone ? "gone" : `instruction${mark ? " marked" : ""}`, focus, make("time", {}, clock(own.time)), text, ...choices);
  };
  const [standing, earlier] = [false, true].map(past => view.instructions.filter(own => isShown(own) && isPast(own, view, marks) === past));
  const gone = lifted.filter(isShown);
  if (order.byTime) standing.sort((a, b) => a.time - b.time);
  const isFirst = (own, n) => !order.byTime && own.station !== standing[n - 1]?.station;
  const rows = [
    ...standing.flatMap((own, n) => [isFirst(own, n) && (() => heading(own.station)), () => item(own, marks.get(own))]),
    !standing.length && (() => quiet("No train needs to be held or to change its way.")),
    ...(gone.length ? [() => heading("No longer needed"), ...gone.map(own => () => item(own, null, true))] : []),
    ...(earlier.length ? [() => heading("Earlier"), ...earlier.map(own => () => item(own))] : []),
  ];
  return rows.filter(Boolean).slice(0, most).map(build => build());
}

export const lateTrains = view => view.lateness.filter(own => own.seconds >= NOTICEABLE_S);

export function latenessRows(view, before, act) {
  const old = new Map(before?.lateness.map(own => [own.train, own.seconds]));
  const rows = lateTrains(view).map(({ train, seconds, cause }) => {
    const was = old.get(train) ?? 0, mark = before && Math.abs(seconds - was) >= NOTICEABLE_S && tag(was < NOTICEABLE_S ? "new" : `was +${minutes(was)}`, "mark");
    const text = words(mark, make("b", {}, train), ": ", cause);
    return row(train, "late", () => act.focus({ trains: [train] }), make("span", { className: "figure" }, `+${minutes(seconds)}`), text);
  });
  return rows.length ? rows : [quiet("No train ends as much as a minute late.")];
}

export function entryRows({ entries, disruptions, pins }, act) {
  const inForce = disruptions.map(own => row(
    own.row, "disruption", null, words(own.text),
    ["closures", "restrictions"].includes(own.table) && button("Change end", () => act.form("newEnd", own)),
    button("Withdraw", () => act.enter(own.withdrawal)),
  ));
  const pinned = pins.map(({ decision, rejected, message }) => (
    row(decision, "pin", null, words(tag(rejected ? "rejected" : "pinned", "pinned"), message), button("Release", () => act.enter({ unpin: [decision] })))));
  const log = entries.map(({ id, now, lines, undone }) => row(
    id, undone ? "entry gone" : "entry", null, now !== null && make("time", {}, clock(now)),
    words(undone && tag("undone"), make("span", { className: "text" }, lines.join("\n"))),
    !undone && button("Undo", () => act.undo(id)),
  ));
  const standing = [...pinned, ...inForce];
  return [heading("In force"), ...(standing.length ? standing : [quiet("Nothing.")]), heading("Entered, the latest first"), ...(log.length ? log : [quiet("Nothing yet.")])];
}

export const textRows = (lines, otherwise) => (lines.length ? lines.map(line => make("li", {}, words(line))) : [quiet(otherwise)]);
