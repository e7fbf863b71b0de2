// One plan on the page: its outcome, its diagram and its lists.
import { button, fill, make } from "./dom.js";
import { instructionRows, latenessRows, lateTrains, textRows } from "./lists.js";

export class Panel {
  constructor(element, name, act) {
    Object.assign(this, { element, name, act, tab: "Instructions", view: null });
    const part = (tag, className, ...children) => (this[className] = make(tag, { className }, children));
    this.order = make("select", { ariaLabel: "Order of the instructions", onchange: () => this.show(this.shown) });
    this.seen = button("Seen", act.seen, { title: "Clear these marks" });
    element.append(
      part("div", "head"),
      part("div", "diagram"),
      part("div", "lists", part("div", "tabs"), part("div", "bar", this.order, part("span", "changes"), this.seen), part("ul", "list")),
    );
    this.tabs.role = "tablist";
    this.diagram.addEventListener("trainchosen", event => act.choose(event.detail));
  }

  // `changes` are the marks on the instructions, and `before` is the view that lateness is compared with.
  show(shown) {
    const { view, before, changes, pins, entries, notes, alerts, isOutdated } = (this.shown = shown);
    this.element.classList.toggle("outdated", isOutdated);
    const [first, ...rest] = view?.outcome ?? [alerts.length ? "There is no plan." : "The plan is being made\u2026"];
    const outcome = make("p", { className: "outcome" }, make("b", { className: "name" }, this.name), make("b", {}, first), " ", rest.join(" "));
    fill(this.head, [...[...alerts, ...(view?.alerts ?? [])].map(line => make("p", { className: "alert" }, line)), outcome]);
    this.diagram.style.visibility = view ? "" : "hidden";
    if (view && view !== this.view) this.picture = drawDiagram(this.diagram, view.diagram);
    this.view = view;

    const allNotes = [...(view?.notes ?? []), ...notes];
    const lists = {
      Instructions: [view?.instructions.length, () => (view ? instructionRows(view, changes, this.chosenOrder(), pins, this.act) : [])],
      "Late trains": [view && lateTrains(view).length, () => (view ? latenessRows(view, before, this.act) : [])],
      Entries: [null, entries],
      Notes: [allNotes.length, () => textRows(allNotes, "There is nothing to note.")],
    };
    const open = name => () => ((this.tab = name), this.show(this.shown), this.list.scrollTo(0, 0));
    fill(this.tabs, Object.entries(lists).map(([name, [count]]) => (
      button(count ? `${name} (${count})` : name, open(name), { role: "tab", ariaSelected: String(name === this.tab) }))));
    this.bar.hidden = this.tab !== "Instructions" || !view;
    if (view) this.showBar(view, changes);
    fill(this.list, lists[this.tab][1]());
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
