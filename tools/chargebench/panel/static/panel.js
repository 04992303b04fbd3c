// The page shows what the server sends, and sends back what the user does. It keeps only text that was not accepted.
"use strict";

const NOW_MS = 100; // quick enough for the fastest blink
const PAST_MS = 500;
const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const shownParts = new WeakMap(); // by their elements
const editing = new Set(); // fields whose text the server has not had yet
const refusals = new Map(); // by the field's name, or ACTION. A refused field keeps its text until it is put right
const ACTION = Symbol("the last button that was pressed");
let sending = Promise.resolve();
let sent = 0;
let fetchingPast = false;
const chart = new Chart(() => showPast().catch(() => {})); // showNow() tells of a lost panel
const runs = new Runs(openRun, () => showPast().catch(() => {}));

async function request(path, query = {}, options = {}) {
  const response = await fetch(`${path}?${new URLSearchParams({ token, ...query })}`, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function showRefusals() {
  byId("refusal").hidden = !refusals.size;
  byId("refusal").firstElementChild.textContent = [...new Set(refusals.values())].join("\n");
  for (const field of document.querySelectorAll("form [name]")) field.ariaInvalid = refusals.has(field.name);
}

// Waits for a request, and shows its refusal if it has one. A field's refusal stays until a request settles that field.
async function attempt(pending, subject = ACTION, settles = []) {
  const refusal = await pending.then(() => "", (error) => error.message);
  refusals.delete(ACTION);
  if (refusal) refusals.set(subject, refusal);
  else settles.forEach((name) => refusals.delete(name));
  showRefusals();
}

async function post(action, fields = {}, subject = ACTION) {
  await attempt(request(action, {}, { method: "POST", body: JSON.stringify(fields) }), subject, Object.keys(fields));
  sent++;
}

// In the order in which the user did them.
function send(action, fields, subject) {
  sending = sending.then(() => post(action, fields, subject));
  return sending;
}

const isUnaccepted = (name) => editing.has(name) || refusals.has(name);

// The run's fields, and any knob that shows something other than the server has.
function shownFields() {
  const knobs = [...document.querySelectorAll(":is(.knobs, .capture) [name]")].filter(({ name }) => isUnaccepted(name));
  return Object.fromEntries([...new FormData(byId("form")), ...knobs.map(({ name, value }) => [name, value])]);
}

// A button shows that it is at work, and cannot be pressed again meanwhile.
async function whileBusy(button, work) {
  const label = button.textContent;
  Object.assign(button, { disabled: true, ariaBusy: true, textContent: button.dataset.busy ?? label });
  await work;
  const serverEnablesIt = Boolean(button.name);
  Object.assign(button, { disabled: serverEnablesIt, ariaBusy: false, textContent: label });
}

// Whether the server could read that file of its folder.
async function openRun(run) {
  const opening = request("open", { run });
  await attempt(opening);
  return opening.then(() => true, () => false);
}

async function download(what) {
  const response = await request(what, runs.query());
  const link = document.createElement("a");
  link.download = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// The server's templates have escaped everything in these.
function showParts(parts) {
  for (const [id, html] of Object.entries(parts)) {
    const element = byId(id);
    if (shownParts.get(element) !== html) element.innerHTML = html;
    shownParts.set(element, html);
  }
}

async function showNow() {
  const before = sent;
  const now = await (await request("now", {}, { signal: AbortSignal.timeout(8000) })).json();
  showParts(now.parts);
  document.title = now.title;
  document.body.dataset.mood = now.mood;
  byId("preview").textContent = now.preview;
  byId("preview").classList.toggle("doubtful", now.doubtful);
  document.querySelectorAll("#diagram figure").forEach((figure, chip) => {
    for (const state of figure.querySelectorAll("[data-state]")) {
      state.classList.toggle("lit", state.dataset.state === now.lit[chip]);
    }
  });
  if (before !== sent) return; // the reply may be from before the user's last change
  for (const name of refusals.keys()) {
    if (name !== ACTION && !byId(`field-${name}`) && refusals.delete(name)) showRefusals(); // its knob has gone
  }
  for (const control of document.querySelectorAll("body [name]")) {
    control.disabled = now.disabled.includes(control.name) || control.ariaBusy === "true";
    control.closest(".field")?.toggleAttribute("hidden", now.hidden.includes(control.name));
    if (control.disabled && refusals.delete(control.name)) showRefusals(); // it could not be put right
    const value = now.values[control.name];
    if (value !== undefined && !isUnaccepted(control.name) && control.value !== value) control.value = value;
  }
}

// One request at a time. If the chart has been moved meanwhile, its answer is out of date, and another is asked for.
async function showPast() {
  if (fetchingPast) return;
  fetchingPast = true;
  try {
    const query = () => ({ ...chart.query(), ...runs.query() });
    let asked, past;
    do {
      asked = query();
      past = await (await request("past", asked, { signal: AbortSignal.timeout(30000) })).json();
      showParts(past.parts);
      runs.show();
    } while (JSON.stringify(asked) !== JSON.stringify(query()));
    runs.forgetDeleted();
    chart.show(past.chart, past.view);
  } finally {
    fetchingPast = false;
  }
}

function showGone(gone) {
  byId("gone").hidden = !gone;
  if (!gone) return;
  document.body.dataset.mood = "lost";
  document.title = "LOST – chargebench";
}

async function repeat(show, milliseconds, onOutcome = () => {}) {
  for (;;) {
    await show().then(() => onOutcome(false), () => onOutcome(true));
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}

document.addEventListener("click", ({ target }) => {
  const { action, download: what, dismiss, open } = target.dataset;
  if (action === "stop") {
    post(action); // at once,
    send(action); // and again in its turn, after any Start that is waiting
  } else if (action) {
    if (action === "start") runs.choose("run", "");
    whileBusy(target, send(action, action === "start" ? shownFields() : {}));
  } else if (what) {
    whileBusy(target, attempt(download(what)));
  } else if (open !== undefined) {
    runs.choose("run", open).then(() => byId("run").scrollIntoView({ block: "nearest" }));
  } else if (dismiss !== undefined) {
    refusals.clear(); // the refused fields go back to what the server has
    showRefusals();
  }
});
document.addEventListener("click", ({ target }) => {
  const moment = target.closest("tr")?.querySelector("[data-time]");
  if (moment) chart.goTo(Number(moment.dataset.time));
});
document.addEventListener("input", ({ target }) => editing.add(target.name));
document.addEventListener("change", ({ target: { name, value } }) => {
  if (name) send("set", { [name]: value }, name).then(() => editing.delete(name));
});
document.addEventListener("focusout", ({ target }) => sending.then(() => editing.delete(target.name)));
document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id === "typing") {
    send("type", { line: byId("line").value });
    event.target.reset();
  } else if (event.target.id === "arming" && !editing.has("trigger")) {
    send("set", { trigger: byId("field-trigger").value }, "trigger"); // a trigger that was just typed is on its way
  }
});

repeat(showNow, NOW_MS, showGone);
repeat(showPast, PAST_MS);
request("chart")
  .then((response) => response.json())
  .then((item) => chart.embed(item));
