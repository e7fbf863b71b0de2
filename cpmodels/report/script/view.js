// The diagram on a page: its tools, and moving, choosing and pointing.

import { DEFAULTS, draw, sceneTitle, wantsMinutes } from "./drawing.js";
import { extent, layOut } from "./layout.js";
import { describe, under } from "./pointing.js";
import { clamp } from "./shapes.js";
import { colourings, runs } from "./styles.js";
import { path, svg } from "./svg.js";

const SHORTEST_S = 120;
const FOCUS_S = 3600;
const MOST_STRETCH = 40;
const PIXELS_A_TRAIN = 21;
const PAPER = { width: 1040, height: 630 };
const COLOURINGS = { lateness: "By lateness", type: "By train type", line: "By line", unit: "By unit" };
const HELP = "Drag to move. Click, then scroll to zoom (Shift: stations). Click a station for its tracks.";

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// A menu that is open must not be rebuilt under the pointer, so it changes only if its choices do.
function offer(menu, choices, value) {
  if (menu.dataset.choices !== JSON.stringify(choices))
    menu.replaceChildren(...choices.map(([key, name]) => new Option(name, key)));
  menu.dataset.choices = JSON.stringify(choices);
  if (menu.value !== String(value)) menu.value = value;
  menu.hidden = choices.length < 2;
}

export class Diagram {
  constructor(element) {
    this.element = element;
    this.view = { ...DEFAULTS, times: null };
    this.fingers = new Map();
    const button = (words, title, onclick) =>
      make("button", { type: "button", title, ariaLabel: title, onclick }, words);
    const menu = (name, ariaLabel, onchange) =>
      make("select", { className: `td-${name}`, ariaLabel, onchange: event => onchange(event.target.value) });
    const tick = (words, name) =>
      make(
        "label",
        {},
        make("input", {
          type: "checkbox",
          checked: this.view[name],
          onchange: event => this.set({ [name]: event.target.checked }),
        }),
        words,
      );
    this.tools = {
      corridor: menu("corridor", "Corridor", value => this.showCorridor(+value)),
      colouring: menu("colouring", "Colour", colouring => this.set({ colouring })),
      tracks: menu("tracks", "Station tracks", value => this.openTracks(value)),
      planned: tick("Planned", "planned"),
      units: tick("Units", "units"),
      conflicts: tick("Conflicts", "conflicts"),
      minutes: tick("Minutes", "minutes"),
      toScale: tick("To scale", "toScale"),
    };
    const moves = {
      find: make("input", {
        type: "search",
        className: "td-find",
        placeholder: "Find train",
        ariaLabel: "Find a train",
        oninput: event => this.find(event.target.value),
      }),
      out: button("\u2212", "Zoom out", () => this.zoom(1.6)),
      in: button("+", "Zoom in", () => this.zoom(1 / 1.6)),
      stretch: button("\u2195", "Spread the stations out, or fit them in again", () =>
        this.stretch(this.view.stretch > 3 ? 0 : 2, this.size().height / 2),
      ),
      all: button("All", "Show all", () => this.showAll()),
      now: button("Now", "Go to now", () =>
        this.showTime(this.data.now, this.view.times[1] - this.view.times[0], 0.25),
      ),
      save: button("SVG", "Save this view as SVG", () => this.save()),
    };
    const bar = make(
      "div",
      { className: "td-tools" },
      ...Object.values(this.tools),
      make("span", {}, ...Object.values(moves)),
    );
    Object.assign(this.tools, moves);
    this.picture = make("div", { className: "td-picture" });
    this.over = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    this.over.classList.add("td-over");
    this.tip = make("div", { className: "td-tip", hidden: true });
    this.area = make("div", { className: "td-area", tabIndex: 0 }, this.picture, this.over, this.tip);
    element.classList.add("td");
    element.replaceChildren(bar, this.area, make("div", { className: "td-help" }, HELP));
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
    area.ondblclick = event =>
      this.scene && this.at(event)[0] > this.scene.layout.left && this.zoom(0.5, this.at(event)[0]);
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
    const ends = ({ corridors, stations }, n) =>
      [0, -1].map(end => stations[corridors[n]?.stations.at(end)]?.name).join("\n");
    if (this.data && this.data.corridors[this.view.corridor]?.name !== data.corridors[this.view.corridor]?.name) {
      this.view.corridor = Math.max(
        0,
        data.corridors.findIndex((_, n) => ends(data, n) === ends(this.data, this.view.corridor)),
      );
    }
    [this.data, this.colourings] = [data, colourings(data)];
    if (!this.colourings.includes(this.view.colouring)) this.view.colouring = null;
    this.tools.minutes.control.checked = this.view.minutes ?? wantsMinutes(data);
    this.render();
  }

  // A whole day of dense traffic is a blur, so it opens where something happens.
  firstTimes(width) {
    const { data } = this,
      [from, to] = this.whole(),
      { strokes } = layOut(data, { ...this.view, times: [from, to], width, height: 500 });
    const moving = strokes.filter(({ run, calls }) => runs(run) && calls.length > 1);
    const late = moving.flatMap(({ calls }) => calls.filter(call => call.lateOut >= 60).map(call => call.arrival));
    const cancelled = strokes
      .filter(({ run }) => run.kind === "cancelled" || run.kind === "requested")
      .map(({ calls }) => calls[0].arrival);
    const marked = data.areas
      .filter(({ kind }) => kind !== "restriction")
      .flatMap(({ start, end }) => [start, end ?? start]);
    const events = data.period
      ? []
      : [...late, ...cancelled, ...marked].map(time => clamp(time, from, to)).sort((a, b) => a - b);
    const time = data.now ?? events[0] ?? from,
      troubled = (events.at(-1) ?? Infinity) - time;
    const [earliest, latest] = [Math.min(from, time - 600), Math.max(to, time + 600)];
    for (let span = Math.min(to - from, Math.max(3 * FOCUS_S, 1.5 * troubled)); ; span *= 0.9) {
      const start = clamp(
        time - span / 6,
        data.now === null ? from : earliest,
        (data.now === null ? to : latest) - span,
      );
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
    return layOut(this.data, { ...this.view, ...this.size(), ...changes });
  }

  render() {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    const { data, view, tools } = this,
      size = this.size();
    if (!data || size.width < 200 || size.height < 150) return;
    this.element.firstChild.hidden = !data.corridors.length;
    if (!data.corridors.length)
      return ((this.scene = null), this.picture.replaceChildren("There is no section to draw."));
    view.times ??= this.firstTimes(size.width);
    const scene = (this.scene = draw(
      data,
      { ...view, ...size, colouring: view.colouring ?? this.colourings[0] },
      this.scene?.placed,
    ));
    [view.scroll, view.legend] = [scene.layout.scroll, Math.max(view.legend, Math.min(scene.legend, 68))];
    this.picture.innerHTML = svg(scene, sceneTitle(scene));
    const withTracks = scene.layout.rows.filter(({ tracks }) => tracks.length),
      open = withTracks.filter(row => row.open);
    const shown = !open.length
      ? "none"
      : open.length === withTracks.length
        ? "all"
        : open.length > 1
          ? "some"
          : `:${open[0].name}`;
    const stations = [
      ["all", "All stations' tracks"],
      ...(shown === "some" ? [["some", `Tracks at ${open.length} stations`]] : []),
      ...withTracks.map(({ name }) => [`:${name}`, `Tracks at ${name}`]),
    ];
    offer(tools.tracks, [["none", "No station tracks"], ...(withTracks.length ? stations : [])], shown);
    offer(
      tools.corridor,
      data.corridors.map(({ name }, n) => [n, name]),
      view.corridor,
    );
    offer(
      tools.colouring,
      this.colourings.map(name => [name, COLOURINGS[name]]),
      scene.colouring,
    );
    tools.conflicts.hidden = !data.areas.some(({ kind }) => kind === "conflict");
    tools.planned.hidden = !data.runs.some(({ kind }) => kind === "planned");
    [tools.units.hidden, tools.now.hidden, tools.toScale.hidden] = [
      !data.links.length,
      data.now === null,
      !scene.layout.cramped,
    ];
    this.point(this.fingers.size ? null : this.pointer);
  }

  // ---- Moving

  showTime(time, span, share) {
    const [first, last] = this.whole(),
      now = this.data.now ?? first,
      [from, to] = [Math.min(first, now), Math.max(last, now)];
    span = clamp(span, SHORTEST_S, Math.max(FOCUS_S, 1.5 * (to - from)));
    const start = clamp(time - share * span, from - 0.8 * span, to - 0.2 * span);
    this.set({ times: [start, start + span] });
  }

  showAll() {
    this.set({ times: this.whole(), stretch: 1, scroll: 0, mark: null });
  }

  showCorridor(corridor) {
    const [from, to] = this.view.times,
      [first, last] = this.data.corridors[corridor].times;
    this.set({ corridor, stretch: 1, scroll: 0, ...(last < from || first > to ? { times: null } : {}) });
  }

  zoom(factor, x) {
    if (!this.scene) return;
    const { left, right } = this.scene.layout,
      [from, to] = this.view.times,
      share = x === undefined ? 0.5 : clamp((x - left) / (right - left), 0, 1);
    this.showTime(from + share * (to - from), factor * (to - from), share);
  }

  stretch(factor, y) {
    if (!this.scene) return;
    const before = this.layout(),
      stretch = clamp(this.view.stretch * factor, 1, MOST_STRETCH);
    const share = (y - before.top + before.scroll) / before.needs;
    this.set({ stretch, scroll: share * this.layout({ stretch }).needs - (y - before.top) });
  }

  move(dx, dy) {
    const { left, right } = this.scene.layout,
      [from, to] = this.view.times;
    this.showTime(from + (dx * (to - from)) / (right - left), to - from, 0);
    this.set({ scroll: this.view.scroll + dy });
  }

  drag(event) {
    const [x0, y0] = this.fingers.get(event.pointerId),
      [x, y] = this.at(event);
    this.fingers.set(event.pointerId, [x, y]);
    this.dragged += Math.abs(x - x0) + Math.abs(y - y0);
    const other = [...this.fingers].find(([id]) => id !== event.pointerId)?.[1];
    if (!this.scene) return;
    if (other) this.zoom(Math.max(20, Math.abs(x0 - other[0])) / Math.max(20, Math.abs(x - other[0])), other[0]);
    else this.move(x0 - x, y0 - y);
  }

  // Until the diagram is clicked, the wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
  wheel(event) {
    const [x, y] = this.at(event),
      [dx, dy] = [event.deltaX, event.deltaY].map(delta => delta * (event.deltaMode ? 30 : 1));
    if (!this.scene) return;
    if (event.shiftKey) this.stretch(Math.exp(-(dy || dx) / 400), y);
    else if (Math.abs(dx) > Math.abs(dy)) this.move(dx, 0);
    else if (event.ctrlKey || event.metaKey || this.area.matches(":focus"))
      this.zoom(Math.exp(clamp(dy * (event.ctrlKey ? 4 : 1), -120, 120) / 400), x);
    else return;
    event.preventDefault();
  }

  press(event) {
    const action = {
      ArrowLeft: () => this.move(-120, 0),
      ArrowRight: () => this.move(120, 0),
      ArrowUp: () => this.move(0, -60),
      ArrowDown: () => this.move(0, 60),
      "+": () => this.zoom(1 / 1.6),
      "=": () => this.zoom(1 / 1.6),
      "-": () => this.zoom(1.6),
      Home: () => this.showAll(),
      Escape: () => this.choose([]),
    }[event.key];
    if (!action || !this.scene || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  centre(stations, stretch) {
    const layout = this.layout({ stretch, scroll: 0 }),
      ys = extent(layout, stations);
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
    const { data, view } = this,
      own = data.runs.filter(({ train, kind }) => trains.includes(train) && kind !== "planned");
    const calls = (own.length ? own : data.runs.filter(({ train }) => trains.includes(train))).flatMap(
      run => run.calls,
    );
    const stations = place === null ? undefined : this.stationsOf(place);
    this.choose(trains);
    if (!this.scene) return;
    const count = (corridor, wanted) => wanted.filter(station => corridor.stations.includes(station)).length;
    const share = corridor =>
      count(corridor, stations ?? []) +
      count(
        corridor,
        calls.map(([station]) => station),
      ) /
        (calls.length + 1);
    const corridor = data.corridors.reduce(
      (best, other, n) => (share(other) > share(data.corridors[best]) ? n : best),
      view.corridor,
    );
    this.set({ corridor, stretch: 1, scroll: 0, mark: stations && time !== null ? { time, stations } : null });
    if (time !== null) this.showTime(time, Math.min(view.times[1] - view.times[0], 1.5 * FOCUS_S), 0.4);
    else if (calls.length) {
      const times = calls.flatMap(call => call.slice(1, 3)).filter(own => own !== null),
        [first, last] = [Math.min(...times), Math.max(...times)];
      this.showTime((first + last) / 2, Math.max(FOCUS_S, 1.6 * (last - first)), 0.5);
    }
    if (stations)
      this.centre(stations, Math.max(1, (data.corridors[corridor].stations.length * 16) / this.size().height));
  }

  find(words) {
    const sought = words.trim().toLowerCase(),
      names = [...new Set(this.data.runs.map(({ train }) => train))];
    const exact = names.filter(name => name.toLowerCase() === sought);
    const trains = exact.length || !sought ? exact : names.filter(name => name.toLowerCase().includes(sought));
    this.tools.find.ariaInvalid = String(Boolean(sought) && !trains.length);
    trains.length === 1 ? this.focus({ trains }) : this.choose(trains);
  }

  openTracks(value) {
    const all = this.data.stations.map(({ name }) => name);
    this.set({
      open: value === "none" ? [] : value === "all" ? all : value === "some" ? this.view.open : [value.slice(1)],
    });
    if (value.startsWith(":")) this.centre([all.indexOf(value.slice(1))], this.view.stretch);
  }

  click(at) {
    const { row, trace, call } = under(this.scene, at),
      { open } = this.view;
    this.point(at);
    if (row) return this.set({ open: row.open ? open.filter(name => name !== row.name) : [...open, row.name] });
    this.choose(trace ? [trace.run.train] : []);
    if (!trace) return;
    const detail = { train: trace.run.train, station: this.scene.layout.rows[call.step].name, time: call.departure };
    this.element.dispatchEvent(new CustomEvent("trainchosen", { detail, bubbles: true }));
  }

  // ---- Pointing

  point(at) {
    this.pointer = at;
    const { row, trace, call, notes = [] } = at ? under(this.scene, at) : {},
      { tip, area } = this;
    const count = row?.tracks.length,
      tracks = count
        ? `${count} track${count > 1 ? "s" : ""}; click to ${row.open ? "hide" : "show"} their use`
        : "no limit on tracks";
    const lines = row
      ? [row.name, tracks]
      : [...(trace ? describe(this.data, this.scene, trace, call) : []), ...notes.slice(-4)];
    const [left, top, right, bottom] = this.scene?.clip ?? [0, 0, 0, 0],
      frame = [left, top, right - left, bottom - top];
    this.over.innerHTML = !trace
      ? ""
      : `<svg x="${left}" y="${top}" width="${frame[2]}" height="${frame[3]}" viewBox="${frame}"><path d="${path([trace.points])}"/></svg>`;
    area.classList.toggle("td-pointing", Boolean(trace || count));
    tip.hidden = !lines.length;
    if (tip.hidden) return;
    tip.replaceChildren(...lines.map((line, n) => make(n === 0 && (row || trace) ? "strong" : "div", {}, line)));
    tip.style.left = `${Math.max(0, at[0] + tip.offsetWidth + 16 > area.clientWidth ? at[0] - tip.offsetWidth - 12 : at[0] + 14)}px`;
    tip.style.top = `${Math.max(0, at[1] + tip.offsetHeight + 16 > area.clientHeight ? at[1] - tip.offsetHeight - 12 : at[1] + 14)}px`;
  }

  save() {
    const href = URL.createObjectURL(new Blob([svg(this.scene, sceneTitle(this.scene))], { type: "image/svg+xml" }));
    make("a", { href, download: "diagram.svg" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
