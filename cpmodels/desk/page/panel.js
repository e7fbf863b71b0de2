// One plan on the page: its outcome, its diagram and its lists.
import { button, fill, make } from "./dom.js";
import { instructionRows, isPast, latenessRows, lateTrains, textRows } from "./lists.js";

const FIRST_SPAN_S = 4 * 3600, NOW_AT = 0.12;
const MORE_ROWS = 80; // Hundreds of instructions are slow to build anew, so they come as the list is scrolled.

export class Panel {
  constructor(element, name, act) {
    Object.assign(this, { element, name, act, tab: "Instructions", view: null, most: MORE_ROWS });
    const part = (tag, className, ...children) => (this[className] = make(tag, { className }, children));
    this.order = make("select", { ariaLabel: "Order of the instructions", onchange: () => this.show(this.shown) });
    this.seen = button("Seen", act.seen, { title: "Clear these marks" });
    element.append(
      part("div", "head"),
      part("div", "diagram"),
      part("div", "lists", part("div", "tabs"), part("div", "bar", this.order, part("span", "changes"), this.seen), part("ul", "list")),
    );
    const extend = most => ((this.most = most), this.shown && this.show(this.shown));
    this.list.onscroll = ({ target: list }) => (
      list.children.length >= this.most && list.scrollTop + 2 * list.clientHeight > list.scrollHeight && extend(this.most + MORE_ROWS));
    addEventListener("beforeprint", () => extend(Infinity));
    addEventListener("afterprint", () => extend(MORE_ROWS));
    this.tabs.role = "tablist";
    this.diagram.addEventListener("trainchosen", event => act.choose(event.detail));
  }

  // `changes` are the marks on the instructions, and `before` is the view that lateness is compared with.
  show(shown) {
    const { view, before, changes, pins, entries, notes, alerts, isOutdated, remark, whileWaiting } = (this.shown = shown);
    this.element.classList.toggle("outdated", isOutdated);
    const [first, ...rest] = view?.outcome ?? (alerts.length ? ["There is no plan."] : ["The plan is being made\u2026", whileWaiting]);
    const outcome = make("p", { className: "outcome" }, make("b", { className: "name" }, this.name), make("b", {}, first), " ", rest.join(" "));
    if (view && remark) outcome.firstChild.after(make("b", { className: "remark" }, remark));
    fill(this.head, [...[...alerts, ...(view?.alerts ?? [])].map(line => make("p", { className: "alert" }, line)), outcome]);
    this.diagram.style.visibility = view ? "" : "hidden";
    if (view && view !== this.view) this.draw(view);
    this.view = view;

    const allNotes = [...notes, ...(view?.notes ?? [])];
    const lists = {
      Instructions: [view?.instructions.filter(own => !isPast(own, view, changes.marks)).length, () => (view ? instructionRows(view, changes, this.chosenOrder(), pins, this.act, this.most) : [])],
      "Late trains": [view && lateTrains(view).length, () => (view ? latenessRows(view, before, this.act) : [])],
      Entries: [null, entries],
      Notes: [allNotes.length, () => textRows(allNotes, "There is nothing to note.")],
    };
    const open = name => () => ((this.tab = name), this.show(this.shown), this.list.scrollTo(0, 0));
    fill(this.tabs, Object.entries(lists).map(([name, [count]]) => (
      button(count ? `${name} (${count})` : name, open(name), { role: "tab", ariaSelected: String(name === this.tab) }))));
    this.bar.hidden = this.tab !== "Instructions" || !view;
    const basis = [this.tab, this.most, this.order.value, view, before, pins, changes.against];
    if (this.tab === "Instructions" && basis.every((own, n) => own === this.basis?.[n])) return;
    this.basis = basis;
    if (view) this.showBar(view, changes);
    fill(this.list, lists[this.tab][1]());
  }

  // It opens on the next hours, and moves on with the clock unless the dispatcher has gone elsewhere.
  draw({ diagram, now }) {
    const then = this.view?.now ?? null, isFirst = !this.picture;
    this.picture = drawDiagram(this.diagram, diagram);
    const [from, to] = this.picture.view.times ?? [0, Infinity], span = then === null ? Math.max(3600, Math.min(to - from, FIRST_SPAN_S)) : to - from;
    if (now === null) return;
    const isLeftBehind = then !== null && now !== then && from <= then && then <= to && (now > (from + to) / 2 || now < from);
    if (isLeftBehind || (then === null && (isFirst || this.view))) this.picture.showTime(now, span, NOW_AT);
  }

  // Two diagrams that are compared show the same times and stations, whichever of them is moved.
  follow(other) {
    const shown = ({ picture }) => picture && (({ times, corridor, stretch, scroll }) => ({ times, corridor, stretch, scroll }))(picture.view);
    const [own, wanted] = [shown(this), shown(other)];
    if (own && wanted?.times && this.picture.data.corridors[wanted.corridor] && JSON.stringify(own) !== JSON.stringify(wanted)) this.picture.set(wanted);
  }

  chosenOrder() {
    const { value } = this.order;
    return { byTime: value === "time", station: value.startsWith(":") ? value.slice(1) : null };
  }

  showBar(view, { marks, lifted }) {
    const stations = view.diagram.stations.map(({ name }) => new Option(`At ${name}`, `:${name}`));
    fill(this.order, [new Option("By station", "station"), new Option("By time", "time"), ...stations]);
    const count = mark => [...marks.values()].filter(own => own === mark).length;
    const counts = [[count("new"), "new"], [count("changed"), "changed"], [lifted.length, "lifted"]].filter(([number]) => number);
    this.changes.textContent = counts.map(own => own.join(" ")).join(", ");
    this.seen.hidden = !counts.length;
  }
}
