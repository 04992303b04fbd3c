// The chart's zoom, pan and cursor. Bokeh only draws: the server sends the rows for whichever time is shown.
// Every time here is in seconds of the run. Bokeh's columns are in units of `view.scale` seconds.
"use strict";

const ZOOM_STEP = 2;
const PAN_STEP = 0.25; // of the time shown
const WHEEL_PIXELS = 300; // for one ZOOM_STEP
const SHORTEST_S = 0.002;
const TICKS_SHOW_S = 1; // in a shorter time, the cursor tells one tick from the next
const ZOOMED = "zoomed"; // the choice in the list of windows that stands for any other time

class Chart {
  #box = document.getElementById("chart");
  #windows = document.getElementById("window");
  #line = document.getElementById("cursor");
  #readout = document.getElementById("cursor-readings");
  #overReadout = document.getElementById("over-readings");
  #hint = this.#readout.textContent;
  #bokeh; // its document, once that has been drawn
  #drawn = ""; // the columns that it has, as JSON
  #columns;
  #view; // as the server's plots.view() describes them
  #zoom = null; // {start, end} or {around}. With null, the list of windows chooses
  #cursor = null; // its time
  #pointers = new Map(); // each pointer that is down, and the time under it when it came down
  #refresh;

  // `refresh` asks the server for query(), and hands the answer to show().
  constructor(refresh) {
    this.#refresh = refresh;
    this.#windows.addEventListener("change", () => this.#setZoom(null));
    document.getElementById("zoom-in").addEventListener("click", () => this.#zoomBy(ZOOM_STEP));
    document.getElementById("zoom-out").addEventListener("click", () => this.#zoomBy(1 / ZOOM_STEP));
    const box = this.#box;
    box.addEventListener("keydown", (event) => this.#onKey(event));
    box.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    box.addEventListener("pointerdown", (event) => this.#onDown(event));
    box.addEventListener("pointermove", (event) => this.#onMove(event));
    box.addEventListener("lostpointercapture", (event) => this.#pointers.delete(event.pointerId));
    box.addEventListener("dblclick", () => this.#setZoom(null));
  }

  async embed(item) {
    await Bokeh.embed.embed_item(item, "plots");
    [this.#bokeh] = Bokeh.documents;
  }

  query() {
    return this.#zoom ?? { window: this.#windows.value };
  }

  show(columns, view) {
    if (!this.#bokeh) return;
    const isAnotherRun = this.#view && this.#view.log !== view.log;
    [this.#columns, this.#view] = [columns, view];
    if (isAnotherRun) {
      this.#cursor = null;
      this.#setZoom(null);
    }
    if (this.#zoom?.around !== undefined) this.#zoom = { start: view.start, end: view.end };
    const json = JSON.stringify(columns);
    if (json !== this.#drawn) {
      for (const [name, values] of Object.entries(columns)) this.#bokeh.get_model_by_name(name).setv(forBokeh(values));
    }
    this.#drawn = json;
    this.#showCursor();
  }

  // Shows every row around a time, with the cursor on it.
  goTo(time) {
    this.#cursor = time;
    this.#setZoom({ around: time });
    this.#box.scrollIntoView({ block: "nearest" });
    this.#box.focus({ preventScroll: true });
  }

  get #hasRows() {
    return Boolean(this.#columns) && this.#times().length > 0;
  }

  // The time shown.

  #setZoom(zoom) {
    this.#zoom = zoom;
    if (zoom) this.#windows.value = ZOOMED;
    else if (this.#windows.value === ZOOMED) this.#windows.selectedIndex = 0;
    this.#refresh();
  }

  // Moves the chart at once, within the run. The server's rows for the new time follow.
  #showSpan(start, span) {
    const { first, last, scale } = this.#view;
    if (span >= last - first) return this.#zoom && this.#setZoom(null);
    start = Math.max(first, Math.min(start, last - span));
    const end = start + span;
    Object.assign(this.#view, { start, end });
    this.#bokeh.get_model_by_name("time").setv({ start: start / scale, end: end / scale });
    this.#setZoom({ start, end });
    this.#showCursor();
  }

  // The cursor stays where it is on the screen. If it is not in view, the middle does.
  #zoomBy(factor) {
    if (!this.#hasRows) return;
    const { start, end } = this.#view;
    const fixed = this.#isInView(this.#cursor) ? this.#cursor : (start + end) / 2;
    const span = Math.max(SHORTEST_S, (end - start) / factor);
    this.#showSpan(fixed - (span * (fixed - start)) / (end - start), span);
  }

  #panBy(share) {
    const { start, end } = this.#view;
    this.#showSpan(start + share * (end - start), end - start);
  }

  #isInView(time) {
    return time !== null && this.#view.start <= time && time <= this.#view.end;
  }

  // The plots' left edge in the window, and their width, in pixels.
  #frame() {
    const plot = Bokeh.index.find_one(this.#bokeh.get_model_by_name("Current / A plot"));
    return { left: plot.el.getBoundingClientRect().left + plot.frame.bbox.left, width: plot.frame.bbox.width };
  }

  // How far across the plots a pointer is, from 0 to 1.
  #shareAt({ clientX }) {
    const { left, width } = this.#frame();
    return Math.max(0, Math.min(1, (clientX - left) / width));
  }

  #timeAt(event) {
    const { start, end } = this.#view;
    return start + this.#shareAt(event) * (end - start);
  }

  // The cursor.

  // Of the rows of one run: "lines" is the one that is shown, and "over" the one that is laid over it.
  #timesOf(run) {
    return this.#columns[run].data.t.map((t) => t * this.#view.scale);
  }

  // Those at which the cursor can stand: the shown run's, and beyond its ends, the other's.
  #times() {
    const [own, other] = [this.#timesOf("lines"), this.#timesOf("over")];
    if (!own.length) return other;
    return [...other.filter((time) => time < own[0]), ...own, ...other.filter((time) => time > own.at(-1))];
  }

  #cursorTime() {
    const times = this.#times();
    return times[nearest(times, this.#cursor)];
  }

  #moveCursor(time) {
    this.#cursor = time;
    this.#showCursor();
  }

  // To the next row on one side, taking the chart along if that row is out of view.
  #stepCursor(direction) {
    const { start, end } = this.#view;
    const times = this.#times();
    const edge = direction > 0 ? -Infinity : Infinity;
    const from = this.#isInView(this.#cursor) ? this.#cursorTime() : edge;
    const next = direction > 0 ? times.find((time) => time > from) : times.findLast((time) => time < from);
    if (next === undefined) return;
    this.#moveCursor(next);
    if (!this.#isInView(next)) this.#showSpan(next - (end - start) / 2, end - start);
  }

  #showCursor() {
    const isSet = this.#cursor !== null && this.#hasRows;
    this.#line.hidden = !isSet;
    this.#readout.classList.toggle("note", !isSet);
    this.#overReadout.hidden = !(isSet && this.#view.over);
    if (!isSet) return say(this.#readout, [this.#hint]);
    const { start, end } = this.#view;
    const time = this.#cursorTime();
    const { left, width } = this.#frame();
    this.#line.hidden = !this.#isInView(time);
    const inset = left - this.#box.getBoundingClientRect().left;
    this.#line.style.left = `${inset + (width * (time - start)) / (end - start)}px`;
    say(this.#readout, [clock(time, end - start < TICKS_SHOW_S ? 4 : 3), ...this.#phrases("lines", time)]);
    if (this.#view.over) say(this.#overReadout, ["Laid over", ...this.#phrases("over", time)]);
  }

  // What one run had at a time.
  #phrases(run, time) {
    const times = this.#timesOf(run);
    if (!(times[0] <= time && time <= times.at(-1))) return ["not running"];
    const [row, lines, { readings, states, pins }] = [nearest(times, time), this.#columns[run].data, this.#view[run]];
    const known = readings.filter(({ column }) => lines[column][row] !== null);
    const values = known.map(({ label, column, places, unit }) => {
      const rounded = Number(lines[column][row].toFixed(places)); // so that -0.0001 is not shown as -0.000
      return `${label} ${rounded.toFixed(places)} ${unit}`;
    });
    return [states[row], ...values, ...pins[row].split(" ").map((pin) => pin.replace("=", " "))];
  }

  // Mouse, touch and keyboard.

  #onDown(event) {
    if (!this.#hasRows || event.button !== 0) return;
    this.#box.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, { time: this.#timeAt(event), share: this.#shareAt(event) });
    this.#moveCursor(this.#timeAt(event));
  }

  // Each pointer that is down keeps its time under it. So one pans, and two zoom as well.
  #onMove(event) {
    if (!this.#hasRows) return;
    const moved = this.#pointers.get(event.pointerId);
    if (moved) {
      moved.share = this.#shareAt(event);
      const [one, other] = this.#pointers.values();
      const span = other ? (other.time - one.time) / (other.share - one.share) : this.#view.end - this.#view.start;
      if (Number.isFinite(span) && span >= SHORTEST_S) this.#showSpan(one.time - one.share * span, span);
    }
    this.#moveCursor(this.#timeAt(event));
  }

  // The wheel scrolls the page until the chart has been clicked. A pinch on a touchpad comes as a wheel with Ctrl.
  #onWheel(event) {
    if (!this.#hasRows || !(event.ctrlKey || document.activeElement === this.#box)) return;
    event.preventDefault();
    this.#moveCursor(this.#timeAt(event));
    this.#zoomBy(ZOOM_STEP ** (-event.deltaY / WHEEL_PIXELS));
  }

  #onKey(event) {
    const sideways = (direction) => (event.shiftKey ? this.#panBy(direction * PAN_STEP) : this.#stepCursor(direction));
    const action = {
      ArrowLeft: () => sideways(-1),
      ArrowRight: () => sideways(1),
      "+": () => this.#zoomBy(ZOOM_STEP),
      "=": () => this.#zoomBy(ZOOM_STEP),
      "-": () => this.#zoomBy(1 / ZOOM_STEP),
      Escape: () => this.#setZoom(null),
    }[event.key];
    const isTheBrowsers = event.ctrlKey || event.metaKey || event.altKey;
    if (!action || isTheBrowsers || !this.#hasRows) return;
    event.preventDefault();
    action();
  }
}

// The number of the time that is nearest to `wanted`. Of two rows at one time, the later has the new state.
function nearest(times, wanted) {
  const distances = times.map((time) => Math.abs(time - wanted));
  return distances.lastIndexOf(Math.min(...distances));
}

// JSON has null for the NaN at which a line breaks, and only text for the keys of a map.
function forBokeh(values) {
  const { data, major_label_overrides: labels } = values;
  if (labels) return { major_label_overrides: new Map(Object.entries(labels).map(([at, text]) => [Number(at), text])) };
  if (!data) return values;
  return { data: Object.fromEntries(Object.entries(data).map(([name, column]) => [name, column.map((n) => n ?? NaN)])) };
}

function say(element, phrases) {
  if (element.textContent === phrases.join("")) return; // or a screen reader would repeat it
  const spans = phrases.map((textContent) => Object.assign(document.createElement("span"), { textContent }));
  element.replaceChildren(...spans);
}

// As the list of events has it: 1:49:08.250.
function clock(seconds, places) {
  const [whole, fraction] = seconds.toFixed(places).split(".");
  return `${Math.floor(whole / 3600)}${new Date(whole * 1000).toISOString().slice(13, 19)}.${fraction}`;
}
