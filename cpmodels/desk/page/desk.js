// The page's state. It polls, for a browser holds only six connections to a host, however many pages are open.
import { ask, keepToken } from "./client.js";
import { button, clock, fill, make, one, toast } from "./dom.js";
import { askForToken, openForm } from "./forms.js";
import { differences, entryRows, textRows } from "./lists.js";
import { Panel } from "./panel.js";

const POLL_MS = 300, BUSY_POLL_MS = 100, RETRY_MS = 1000, CALM_MS = 5000;
const PROVISIONAL = "Provisional.";
const NO_CHANGES = { marks: new Map(), lifted: [] };
const state = {
  status: null,
  inputs: { entries: [], disruptions: [], pins: [] },
  view: null,
  seen: null, // the view that changes are marked against
  whatIf: null, // the number of the one that is beside the plan in force
  whatIfView: null,
  chosen: null, // the train that was last clicked
  isOwn: false, // whether the re-plan under way answers an entry from this page
  lost: null, // why the desk cannot be reached
};

// ---- What the dispatcher does

async function change(path, body, done) {
  const seen = state.view, { entry, warnings = [] } = await ask(path, "POST", body);
  [state.seen, state.isOwn] = [seen, true];
  toast([`${done}: ${entry.lines.join("; ")}`, ...warnings], warnings.length > 0);
  refreshNow();
}

const enter = body => change("rows", body, "Entered");
const undo = id => change(`entries/${id}/undo`, undefined, "Undone");
const latestEntry = () => state.inputs.entries.find(own => !own.undone);
const telling = action => (...given) => action(...given).catch(error => toast([error.message], true));

async function tryOut(body) {
  const { id, warnings } = await ask(state.whatIf === null ? "what-ifs" : `what-ifs/${state.whatIf}/rows`, "POST", body);
  if (warnings.length) toast(warnings, true);
  await refreshNow();
  compareWith(id);
}

function compareWith(id) {
  if (id !== state.whatIf) [state.whatIf, state.whatIfView] = [id, null];
  render();
  refreshNow();
}

async function form(name, chosen = state.chosen) {
  const isComparing = state.whatIf !== null, context = { railway: await ask("railway"), now: state.status?.now ?? null, chosen, isComparing };
  openForm(name, context, [isComparing ? "Enter for real" : "Enter", enter], [isComparing ? "Add to the what-if" : "Try as a what-if", tryOut]);
}

const act = {
  enter: telling(enter),
  undo: telling(undo),
  form: telling(form),
  seen: () => ((state.seen = state.view), render()),
  choose: chosen => (state.chosen = chosen),
  focus(event) {
    state.chosen = { train: event.trains[0] };
    for (const panel of state.whatIf === null ? [day] : [day, whatIf]) panel.picture?.focus(event);
  },
};
const day = new Panel(one("#day"), "In force", { ...act, decide: act.enter });
const whatIf = new Panel(one("#what-if"), "What-if", { ...act, decide: telling(tryOut) });
for (const own of document.querySelectorAll("[data-form]")) own.onclick = () => act.form(own.dataset.form);
for (const [panel, other] of [[day, whatIf], [whatIf, day]]) {
  for (const type of ["pointermove", "wheel", "click", "dblclick", "keydown", "change", "input"]) {
    panel.diagram.addEventListener(type, () => state.whatIf === null || other.follow(panel), { passive: true });
  }
}
one("#undo").onclick = event => event.detail < 2 && act.undo(latestEntry().id);

// ---- What is shown

function pill(element, words, kind) {
  if (element.textContent !== words) element.textContent = element.title = words;
  element.className = `pill ${kind}`;
}

function renderHeader({ title, now, work, trouble, feed }) {
  document.title = `${title} \u00b7 cpmodels`;
  one("#title").textContent = title;
  one("#clock").textContent = now === null ? "Set the time" : clock(now);
  if (state.lost) pill(one("#work"), "No contact", "bad");
  else if (work) pill(one("#work"), work === "planning" ? "Re-planning\u2026" : "Looking for a better plan\u2026", "busy");
  else pill(one("#work"), trouble.length ? "Plan out of date" : "Plan up to date", trouble.length ? "bad" : "");
  one("#feed").hidden = !feed || Boolean(state.lost);
  if (feed) pill(one("#feed"), feed.condition === "ok" ? `Feed: ${feed.text}` : `Feed ${feed.condition}`, { ok: "", waiting: "busy" }[feed.condition] ?? "bad");
  const latest = latestEntry();
  Object.assign(one("#undo"), { disabled: !latest, title: latest ? `Undo: ${latest.lines.join("; ")}` : "" });
}

function alertLines({ trouble, feed, work }) {
  if (state.lost) return [`${state.lost} What you see may be out of date.`];
  const advice = state.view ? "The last plan is shown. Undo the entry, or withdraw what no longer holds." : "Withdraw what no longer holds, under Entries.";
  const isFeedBad = feed && !["ok", "waiting"].includes(feed.condition);
  return [
    trouble.length && work !== "planning" && [trouble.join("\n\u2022 "), advice].join("\n"),
    isFeedBad && `Feed ${feed.condition}: ${feed.text}. ${feed.time === null ? "The plan has nothing from it." : `The plan rests on its message of ${clock(feed.time)}.`}`,
  ].filter(Boolean);
}

function whatIfBar(all, shown) {
  const close = (path, method) => telling(async () => {
    await (method === "POST" ? change(path, undefined, "Adopted") : ask(path, method));
    compareWith(null);
  });
  const chips = all.map(({ id, lines }) => button(`What-if ${id}: ${lines.join("; ")}`, () => compareWith(id === state.whatIf ? null : id), {
    title: lines.join("\n"), ariaPressed: String(id === state.whatIf),
  }));
  return !shown ? chips : [
    ...chips,
    shown.work && make("span", { className: "pill busy" }, shown.work === "planning" ? "Planning\u2026" : "Looking for a better plan\u2026"),
    button("Adopt", close(`what-ifs/${shown.id}/adopt`, "POST"), { className: "main", value: shown.id, disabled: !state.whatIfView || shown.trouble.length > 0 }),
    button("Discard", close(`what-ifs/${shown.id}`, "DELETE"), { value: shown.id }),
    button("Set aside", () => compareWith(null), { title: "Keep it for later" }),
  ];
}

// Lateness alone does not say which plan is better, if one cancels more or delays trains that count for more.
function costBeside({ objective }, { objective: inForce }) {
  if (objective === inForce) return "Costs the same.";
  if (objective > 3 * inForce) return inForce > 0 ? `Costs ${Math.round(objective / inForce)} times as much.` : "Costs more.";
  return `Costs ${Math.max(1, Math.round(100 * Math.abs(objective / inForce - 1)))}% ${objective > inForce ? "more" : "less"}.`;
}

function render() {
  const { status, view, inputs, seen } = state;
  fill(one("#alerts"), (status ? alertLines(status) : [state.lost]).map(line => make("p", {}, line)));
  if (!status) return;
  renderHeader(status);
  const shown = status.what_ifs.find(({ id }) => id === state.whatIf), other = shown?.trouble.length ? null : state.whatIfView;
  if (!shown) state.whatIf = state.whatIfView = null;
  fill(one("#what-ifs"), whatIfBar(status.what_ifs, shown));
  document.body.classList.toggle("comparing", Boolean(shown));
  whatIf.element.hidden = !shown;
  const compared = shown && view && other ? differences(view, other) : NO_CHANGES;
  const changes = shown ? { marks: new Map(compared.lifted.map(own => [own, "would go"])), lifted: [], against: other } : view && seen ? differences(seen, view) : NO_CHANGES;
  day.show({
    view, changes, before: shown ? null : seen, pins: inputs.pins, entries: () => entryRows(inputs, act),
    notes: status.feed?.notes ?? [], alerts: !view && status.trouble.length ? ["No plan could be made."] : [], isOutdated: Boolean(state.lost || status.trouble.length),
    remark: status.work === "improving" && PROVISIONAL, whileWaiting: "The first start after installing can take a minute.",
  });
  document.body.dataset.answered = view?.answered ?? "";
  if (!shown) return;
  whatIf.show({
    view: other, changes: { ...compared, lifted: [] }, before: view, pins: other?.pins ?? [], entries: () => textRows(shown.lines),
    notes: [], alerts: shown.trouble, isOutdated: shown.work === "planning", remark: shown.work ? PROVISIONAL : view && other && costBeside(other, view),
  });
  whatIf.follow(day);
}

// ---- Keeping up

async function refresh() {
  const status = await ask("status"), old = state.status, id = state.whatIf;
  const isRestarted = status.run !== old?.run, wanted = status.what_ifs.find(own => own.id === id)?.plan;
  const isNew = (number, view) => number && (number > (view?.number ?? 0) || view.run !== status.run);
  const viewAt = async path => ({ ...(await ask(`${path}?wait=no`)), run: status.run, came: Date.now() });
  // Under a busy feed, the lists stay still for long enough to be read.
  const mayWait = view => view?.run === status.run && view.answered === status.answered && status.work === old.work && Date.now() - view.came < CALM_MS;
  const [view, other, inputs] = await Promise.all([
    isNew(status.plan, state.view) && !mayWait(state.view) && viewAt("view"),
    isNew(wanted, state.whatIfView) && viewAt(`what-ifs/${id}/view`).catch(error => (error.status === 404 ? null : Promise.reject(error))),
    (isRestarted || status.entered !== old.entered || (status.plan !== old.plan && day.tab === "Entries")) && ask("inputs"),
  ]);
  const hasNews = view || other || inputs || state.lost || JSON.stringify(status) !== JSON.stringify(old);
  Object.assign(state, { status, lost: null, view: view || state.view, inputs: inputs || state.inputs });
  if (other && id === state.whatIf) state.whatIfView = other;
  state.isOwn &&= status.work === "planning";
  state.seen ??= state.view;
  if (hasNews) render();
}

let turn = Promise.resolve(), timer;
function refreshNow() {
  return (turn = turn.then(async () => {
    try {
      await refresh();
    } catch (error) {
      state.lost = error.status === 401 ? "The token is missing or wrong." : error.message;
      if (error.status === 401 && !one("#form").open) askForToken(async token => (keepToken(token), await ask("status"), await refreshNow()));
      render();
    }
    clearTimeout(timer);
    timer = setTimeout(refreshNow, state.lost ? RETRY_MS : state.status.work === "planning" && state.isOwn ? BUSY_POLL_MS : POLL_MS);
  }));
}

document.addEventListener("visibilitychange", refreshNow);
refreshNow();
