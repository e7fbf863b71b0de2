// The forms of entries. Each gives its fields, and a function that makes the entry from what is in them.
import { button, clock, make, one } from "./dom.js";

const DAY = 86400;
const labelled = (words, control) => make("label", {}, make("span", {}, words), control);
const input = (name, properties = {}) => make("input", { name, autocomplete: "off", required: true, ...properties });
const number = (name, properties) => input(name, { type: "number", min: 0, step: "any", ...properties });
const time = (name, seconds, properties) => input(name, { placeholder: "HH:MM", value: seconds === null ? "" : clock(seconds), ...properties });
const select = (name, choices = []) => offer(make("select", { name }), choices);
const nextMinute = now => (now === null ? null : Math.ceil(now / 60) * 60);

function offer(menu, choices, chosen = 0) {
  menu.replaceChildren(...choices.map(words => new Option(words, words)));
  menu.selectedIndex = Math.max(0, chosen);
  return menu;
}

// 0930 and 9.30 are 09:30. A time more than half a day before `after` is on the next day.
function seconds(field, after) {
  const match = /^(\d{1,2})[:. ]?([0-5]\d)(?::([0-5]\d))?$/.exec(field.value.trim());
  if (!field.value.trim()) return undefined;
  if (!match) throw new Error(`${field.labels[0].textContent}: write a time such as 09:30.`);
  const value = match[1] * 3600 + match[2] * 60 + +(match[3] ?? 0);
  return value + DAY * Math.max(0, Math.ceil(((after ?? 0) - DAY / 2 - value) / DAY));
}

// A field for a train's name, which calls `onchange` with that train's calls.
function trainField(name, trains, chosen, onchange) {
  const words = ({ calls }) => `${clock(calls[0][1])} ${calls[0][0]} to ${calls.at(-1)[0]}`;
  const list = make("datalist", { id: `${name}-choices` }, trains.map(own => new Option(words(own), own.train)));
  const field = input(name, { value: chosen ?? "", placeholder: "Type or choose" });
  field.setAttribute("list", list.id);
  const typed = () => field.value.trim();
  const found = () => trains.find(own => own.train === typed()) ?? trains.find(own => own.train.toLowerCase() === typed().toLowerCase());
  (field.oninput = () => {
    field.setCustomValidity(found() || !typed() ? "" : "There is no such train, or it has finished.");
    onchange(found()?.calls ?? []);
  })();
  return { element: make("span", {}, field, list), name: () => found().train, calls: () => found().calls };
}

const running = ({ trains }) => trains.filter(own => !own.finished);
const callWords = ([station, due]) => (due === null ? station : `${station}, ${clock(due)}`);
const stationAt = (train, menu) => train.calls()[menu.selectedIndex][0];
const sectionWords = ({ from, to }) => `${from}\u2013${to}`;

function delay({ railway, now, chosen }) {
  const station = select("station"), minutes = number("minutes");
  const train = trainField("train", running(railway), chosen?.train, calls => {
    const ahead = calls.findIndex(([, , expected]) => expected !== null && expected >= (now ?? 0));
    const clicked = calls.findIndex(([name], step) => step >= ahead && name === chosen?.station);
    offer(station, calls.map((call, step) => callWords(call) + (ahead < 0 || step < ahead ? " (passed)" : "")), ahead < 0 ? calls.length - 1 : Math.max(ahead, clicked));
  });
  return {
    title: "A train is late",
    hint: "The delay counts from the timetable. It replaces an earlier one for this train and station.",
    fields: [labelled("Train", train.element), labelled("Leaving", station), labelled("Minutes late", minutes)],
    entry() {
      const name = stationAt(train, station), visit = train.calls().slice(0, station.selectedIndex + 1).filter(([own]) => own === name).length;
      return { delays: [{ train: train.name(), station: name, delay_min: +minutes.value, visit }] };
    },
  };
}

function period(now, row) {
  const start = time("start", row?.start ?? nextMinute(now), { readOnly: Boolean(row) });
  const end = time("end", row?.end ?? null, { required: false, placeholder: "HH:MM, or blank until further notice" });
  const cells = () => {
    const from = row?.start ?? seconds(start, now);
    return { start: from, end: seconds(end, from) };
  };
  return { fields: [labelled("From", start), labelled("Until", end)], cells };
}

function closure({ railway, now }) {
  const places = [...railway.sections, ...railway.stations], track = select("track"), when = period(now);
  const place = select("place", places.map(own => (own.station ? `${own.station} station` : sectionWords(own))));
  (place.onchange = () => {
    const { tracks, towards = {} } = places[place.selectedIndex];
    offer(track, ["All tracks", ...(tracks.length > 1 ? tracks.map(name => `Track ${name}${Object.hasOwn(towards, name) ? `, towards ${towards[name]}` : ""}`) : [])]);
  })();
  return {
    title: "A section or a station is closed",
    fields: [labelled("Where", place), labelled("Tracks", track), ...when.fields],
    entry() {
      const { tracks, towards, ...where } = places[place.selectedIndex];
      return { closures: [{ ...where, track: tracks[track.selectedIndex - 1], ...when.cells() }] };
    },
  };
}

function newEnd({ now, chosen: { table, row, text } }) {
  const when = period(now, { start: 0, ...row });
  return { title: "Change the end", hint: text, fields: when.fields, entry: () => ({ [table]: [{ ...row, ...when.cells() }] }) };
}

function restriction({ railway, now }) {
  const place = select("place", railway.sections.map(sectionWords)), minutes = number("minutes"), when = period(now);
  return {
    title: "Trains must run slowly",
    fields: [labelled("Where", place), labelled("Minutes lost", minutes), ...when.fields],
    entry() {
      const { from, to } = railway.sections[place.selectedIndex];
      return { restrictions: [{ from, to, extra_min: +minutes.value, ...when.cells() }] };
    },
  };
}

function cancellation({ railway, now, chosen }) {
  const from = select("from"), to = select("to"), stabled = input("stabled", { type: "checkbox", required: false });
  const train = trainField("train", running(railway), chosen?.train, calls => {
    offer(from, calls.slice(0, -1).map(callWords), calls.slice(0, -1).findIndex(([, , expected]) => expected >= (now ?? 0)));
    offer(to, calls.map(callWords), calls.length - 1);
  });
  return {
    title: "A train is cancelled",
    hint: "Unless it goes to a siding, the unit keeps its track.",
    fields: [labelled("Train", train.element), labelled("From", from), labelled("To", to), labelled("Unit to a siding", stabled)],
    entry() {
      if (to.selectedIndex <= from.selectedIndex) throw new Error("To: choose a station further on.");
      const part = { from: from.selectedIndex ? stationAt(train, from) : undefined, to: to.selectedIndex < to.length - 1 ? stationAt(train, to) : undefined };
      return { cancellations: [{ train: train.name(), ...part, stabled: stabled.checked }] };
    },
  };
}

function extra({ railway, now, chosen }) {
  const name = input("train"), from = select("from"), to = select("to"), leaves = time("departure", now === null ? null : nextMinute(now) + 600);
  const latest = time("latest", null), kind = select("kind", ["Like another train", ...railway.train_types.map(type => `A free path for a ${type}`)]);
  const show = stations => [offer(from, stations), offer(to, stations, stations.length - 1)];
  const like = trainField("like", railway.trains, chosen?.train, calls => show(calls.filter(([, due]) => due !== null).map(([station]) => station)));
  const rows = { kind: labelled("Runs", kind), like: labelled("Like train", like.element), latest: labelled("At the latest", latest) };
  (kind.onchange = () => {
    const isRequest = kind.selectedIndex > 0, field = like.element.firstChild;
    [rows.like.hidden, field.disabled, rows.latest.hidden, latest.disabled] = [isRequest, isRequest, !isRequest, !isRequest];
    if (isRequest) show(railway.stations.map(own => own.station));
    else field.oninput();
  })();
  rows.kind.hidden = !railway.train_types.length;
  return {
    title: "An extra train",
    hint: "Like another train, it has that train's type, stops and running times, and is dispatched as any other.",
    fields: [labelled("Its name", name), rows.kind, rows.like, labelled("From", from), labelled("To", to), labelled("Leaving at", leaves), rows.latest],
    entry() {
      const way = { train: name.value, from: from.value, to: to.value }, departure = seconds(leaves, now);
      if (!kind.selectedIndex) return { extra_trains: [{ ...way, like: like.name(), departure }] };
      return { requests: [{ ...way, train_type: railway.train_types[kind.selectedIndex - 1], earliest: departure, latest: seconds(latest, departure) }] };
    },
  };
}

function setTime({ now }) {
  const field = time("now", now);
  return {
    title: "Set the time",
    hint: "What the plan has before this time is taken to have happened. The clock goes back only by Undo.",
    fields: [labelled("It is now", field)],
    entry: () => ({ now: seconds(field, now) }),
    isReal: true,
  };
}

const FORMS = { delay, closure, newEnd, restriction, cancellation, extra, time: setTime };

// The first action is that of the Enter key. The form stays open, and shows the cause, if the action fails.
export function showDialog({ title, hint, fields, entry }, actions) {
  const dialog = one("#form"), fault = make("p", { className: "alert", role: "alert", hidden: true });
  const buttons = actions.map(([words], n) => make("button", { className: n ? "" : "main" }, words));
  const onsubmit = async event => {
    event.preventDefault();
    for (const own of buttons) own.disabled = true;
    try {
      await actions[Math.max(0, buttons.indexOf(event.submitter))][1](entry());
      if (fault.isConnected) dialog.close();
    } catch (error) {
      const cause = error.message.replace(/^(the journal's )?\w+, row \d+(, column \w+)?: /gm, "");
      Object.assign(fault, { textContent: cause, hidden: false });
    }
    for (const own of buttons) own.disabled = false;
  };
  const close = button("Close", () => dialog.close());
  const parts = [make("h2", {}, title), ...fields, hint && make("p", { className: "hint" }, hint), fault];
  dialog.replaceChildren(make("form", { onsubmit }, parts, make("div", { className: "buttons" }, buttons, close)));
  if (!dialog.open) dialog.showModal();
  const typed = [...dialog.querySelectorAll("input:enabled:not([readonly])")];
  const first = dialog.querySelector("select[name=place]") ?? typed.find(own => !own.value) ?? typed[0];
  first?.focus();
  first?.select?.();
}

export function openForm(name, context, real, whatIf) {
  const form = FORMS[name](context);
  showDialog(form, form.isReal ? [real] : context.isComparing ? [whatIf, real] : [real, whatIf]);
}

export function askForToken(keep) {
  const field = input("token", { type: "password", pattern: "[!-~]+" });
  showDialog({ title: "This desk needs its token", fields: [labelled("Token", field)], entry: () => field.value }, [["Open", keep]]);
}
