// The review page. The server holds the labels, and this shows them and sends the answers.
// Text is only ever set as text, as record names come from users' files.

import { clock, drawOverview, drawSignal } from "./drawing.js";

const NO_BEAT = "none";
const NEAR_SECONDS = 0.15; // a click this close to a beat means that beat
const MEANINGS = { N: "Normal", S: "Supraventricular", V: "Ventricular", F: "Fusion", Q: "Paced or unknown" };
const ZOOMS = [2.5, 5, 10, 20, 40, 80];

const element = (id) => document.getElementById(id);
let record = 0;
let state = null; // the server's account of the whole recording
let view = null; // the signal and the beats in the span
let span = { start: 0, seconds: 10, millivolts: 4 };
let selected = null; // a sample
let eventNumbers = {}; // for each kind, the event that was shown last
let viewRequests = 0;
let work = Promise.resolve();

async function call(action, request = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" } };
  let reply;
  try {
    reply = await (await fetch(action, { ...options, body: JSON.stringify({ record, ...request }) })).json();
  } catch {
    throw new Error("The server does not answer. Start ecgbench review again: your answers are saved.");
  }
  if (reply.error) throw new Error(reply.error);
  return reply;
}

function say(text, isError = false) {
  element("status").textContent = text;
  element("status").className = isError ? "error" : "";
}

// Runs one step. Keys are ignored meanwhile, so that nobody answers about a beat that they have not seen.
function act(step) {
  if (document.body.ariaBusy === "true") return;
  document.body.ariaBusy = "true";
  work = step()
    .catch((error) => say(error.message, true))
    .finally(() => (document.body.ariaBusy = "false"));
}

function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// What is shown

const selectedBeat = () => view.beats.find((beat) => beat.sample === selected);
const isInSight = (sample) => sample / state.rate >= span.start && sample / state.rate <= span.start + span.seconds;
const canAnswer = () => state !== null && view !== null && selected !== null && isInSight(selected);
const keyOf = (label, number) => (label === NO_BEAT ? "X" : label.length === 1 ? label : number < 9 ? `${number + 1}` : "");

function draw() {
  if (!state || !view) return;
  const beat = selectedBeat(), time = clock(selected / state.rate);
  let prompt = "Click a beat, or go to the next question.";
  if (canAnswer() && !beat) prompt = `Add a beat at ${time}?`;
  else if (canAnswer()) {
    const chance = beat.probability < 0 ? "" : `, with the probability ${beat.probability.toFixed(2)}`;
    const opinion = beat.byPerson ? `You said ${beat.label}.` : `The model says ${beat.label}${chance}.`;
    prompt = `${selected === state.question ? "Question: what is the beat" : "The beat"} at ${time}${selected === state.question ? "?" : "."} ${opinion}`;
  }
  element("prompt").textContent = prompt;
  for (const button of element("labels").children) button.disabled = !canAnswer();
  drawOverview(element("overview"), state, span);
  drawSignal(element("signal"), state, span, view, selected);
}

function countOf(label) {
  const doubtful = state.doubtful[label];
  return `${state.counts[label]} ${label}${doubtful ? ` (${doubtful} unreliable)` : ""}`;
}

function showState(next) {
  state = next;
  const counts = state.labels.filter((label) => state.counts[label]).map(countOf);
  element("counts").textContent = `${clock(state.seconds)} long · ${counts.join(", ") || "no beats"} · ${state.answers} of your answers`;
  element("undo").disabled = !state.answers;
  element("ask").disabled = state.question === null;
  element("warnings").replaceChildren(...state.warnings.map((text) => make("p", {}, `${text[0].toUpperCase()}${text.slice(1)}.`)));
  element("labels").replaceChildren(
    ...state.labels.map((label, number) => {
      const name = label === NO_BEAT ? "No beat" : (MEANINGS[label] ?? label), key = keyOf(label, number);
      return make("button", { onclick: () => act(() => answer(label)) }, `${name} `, key && make("kbd", {}, key));
    }),
  );
  showEvents();
}

function showEvents() {
  const rows = state.events.map(({ kind, count, listed }) => {
    const number = Math.min(eventNumbers[kind] ?? 0, listed.length - 1), event = listed[number];
    const button = (to, properties, ...children) =>
      make("button", { ...properties, disabled: !listed[to], onclick: () => act(() => showEvent(kind, to, listed[to])) }, ...children);
    const about = make("span", { className: "quiet" }, `${number + 1} of ${count}: ${event.text}, at ${clock(event.start)}`);
    return make(
      "div",
      { className: "kind" },
      button(number, { className: "show" }, kind, about),
      button(number - 1, { ariaLabel: `Previous: ${kind}` }, "‹"),
      button(number + 1, { ariaLabel: `Next: ${kind}` }, "›"),
    );
  });
  element("events").replaceChildren(...(rows.length ? rows : [make("p", { className: "quiet" }, "None.")]));
}

// Moving about

async function scrollTo(start) {
  span.start = Math.max(0, Math.min(start, state.seconds - span.seconds));
  const request = ++viewRequests;
  const next = await call("view", { start: span.start, stop: span.start + span.seconds });
  if (request === viewRequests) view = next; // else a later one is on its way
  draw();
}

function select(sample) {
  selected = sample;
  return scrollTo(sample / state.rate - span.seconds / 2);
}

function showEvent(kind, number, event) {
  eventNumbers[kind] = number;
  showEvents();
  const length = event.stop - event.start;
  span.seconds = length > 8 && length < 18 ? 20 : 10;
  return scrollTo(event.start - Math.max((span.seconds - length) / 2, 2));
}

async function stepBeat(direction) {
  const from = canAnswer() ? selected : (span.start + span.seconds / 2) * state.rate;
  const beyond = view.beats.filter((beat) => direction * (beat.sample - from) > 0);
  const next = direction > 0 ? beyond[0] : beyond.at(-1);
  await (next ? select(next.sample) : scrollTo(span.start + direction * span.seconds * 0.8));
}

function zoom(direction) {
  const middle = canAnswer() ? selected / state.rate : span.start + span.seconds / 2;
  span.seconds = ZOOMS[ZOOMS.indexOf(span.seconds) + direction] ?? span.seconds;
  return scrollTo(middle - span.seconds / 2);
}

async function scale(factor) {
  span.millivolts = Math.max(0.25, Math.min(span.millivolts * factor, 32));
  draw();
}

// Answering

const ask = () => (state.question === null ? scrollTo(span.start) : select(state.question));

async function answer(label) {
  if (!canAnswer() || (label === NO_BEAT && !selectedBeat())) return;
  const wasQuestion = selected === state.question;
  showState(await call("answer", { sample: selected, label }));
  say(`Saved. That changed the label of ${state.changed} other beat${state.changed === 1 ? "" : "s"}.`);
  await (wasQuestion ? ask() : scrollTo(span.start));
}

async function undo() {
  const reply = await call("undo");
  showState(reply);
  if (reply.undone === null) return;
  say("Your last answer was taken back.");
  await select(reply.undone);
}

async function open(number) {
  record = number;
  state = view = selected = null;
  eventNumbers = {};
  for (const id of ["counts", "events", "warnings", "labels", "prompt"]) element(id).replaceChildren();
  for (const id of ["overview", "signal"]) element(id).width = 0;
  say("Reading the recording. A day takes half a minute.");
  showState(await call("state"));
  await ask();
  const heights = view.leads.flatMap((lead) => lead.values.map(Math.abs));
  span.millivolts = Math.min(Math.max(1, Math.ceil(2 * Math.max(...heights))), 8);
  draw();
  say("");
}

const KEYS = {
  " ": ask,
  U: undo,
  DELETE: () => answer(NO_BEAT),
  ARROWLEFT: () => stepBeat(-1),
  ARROWRIGHT: () => stepBeat(1),
  PAGEUP: () => scrollTo(span.start - span.seconds * 0.8),
  PAGEDOWN: () => scrollTo(span.start + span.seconds * 0.8),
  ARROWUP: () => scale(0.8),
  ARROWDOWN: () => scale(1.25),
  "+": () => zoom(-1),
  "=": () => zoom(-1),
  "-": () => zoom(1),
};

addEventListener("keydown", (event) => {
  if (!view || event.ctrlKey || event.metaKey || event.altKey || event.target === element("record")) return;
  const key = event.key.toUpperCase();
  const label = state.labels.find((own, number) => keyOf(own, number) === key);
  if (!label && !KEYS[key]) return;
  event.preventDefault();
  document.activeElement.blur(); // or Space would press the last button too
  if (label && event.repeat) return; // a key that is held down must not answer again
  act(label ? () => answer(label) : KEYS[key]);
});
addEventListener("resize", draw);

const share = (event) => event.offsetX / event.target.clientWidth;
element("overview").onclick = (event) => view && act(() => scrollTo(share(event) * state.seconds - span.seconds / 2));
element("signal").onclick = (event) => {
  if (!view) return;
  const sample = Math.round((span.start + share(event) * span.seconds) * state.rate);
  const distance = (beat) => Math.abs(beat.sample - sample);
  const [nearest] = view.beats.filter((beat) => distance(beat) <= NEAR_SECONDS * state.rate).sort((a, b) => distance(a) - distance(b));
  selected = nearest ? nearest.sample : sample;
  draw();
};
element("signal").onwheel = (event) => {
  event.preventDefault();
  const seconds = ((event.deltaX || event.deltaY) * span.seconds) / 1000;
  if (view) scrollTo(span.start + seconds).catch((error) => say(error.message, true));
};
element("ask").onclick = () => view && act(ask);
element("undo").onclick = () => view && act(undo);
element("export").onclick = () => act(async () => say(`Wrote ${(await call("export")).files.join(", ")}`));
element("record").onchange = async ({ target }) => {
  target.blur();
  await work;
  act(() => open(target.selectedIndex));
};

act(async () => {
  const { names, notice } = await call("records");
  element("record").append(...names.map((name) => make("option", {}, name)));
  element("notice").textContent = notice;
  await open(0);
});
