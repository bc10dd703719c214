// The review page. The server holds the labels, and this shows them and sends the answers.
// Text is only ever set as text, as record names come from users' files.

import { OutOfDate, Unavailable, call, forget, keep, unsent } from "./connection.js";
import { NO_BEAT, clock, drawOverview, drawSignal } from "./drawing.js";

const NEAR_SECONDS = 0.15; // a click this close to a beat means that beat
const MEANINGS = { N: "Normal", S: "Supraventricular", V: "Ventricular", F: "Fusion", Q: "Paced or unknown" };
const ZOOMS = [2.5, 5, 10, 20, 40, 80];
const RETRY_MILLISECONDS = 1500;

const element = (id) => document.getElementById(id);
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
let folder = null; // the names of the records, and how many answers each has
let record = 0;
let state = null; // the server's account of the whole recording
let view = null; // the signal and the beats in the span
let span = { start: 0, seconds: 10, millivolts: 4 };
let selected = null; // a sample
let seenEvents = {}; // for each kind, the events that were shown, in that order
let undone = []; // the answers that were taken back since the last new one
let outage = null; // why the server cannot be used just now, if so
const steps = []; // what the person has asked for, and is not done yet
const misplaced = new Set(); // the ids of unsent answers about recordings that this server lacks

const ask = (action, request) => call(action, { record, signal: state?.signal, ...request });

function say(text, isError = false) {
  element("status").textContent = text;
  element("status").className = isError ? "error" : "";
}

// Steps run one after another, so keys have the same effect however quickly they are typed.
async function act(step) {
  if (steps.push(step) > 1) return;
  document.body.ariaBusy = "true";
  while (steps.length) {
    try {
      await steps[0]();
    } catch (error) {
      // The later steps were meant for a place that the page has not reached.
      const dropped = steps.splice(1).filter((later) => later !== refresh).length;
      if (error instanceof Unavailable) outage = error;
      const cause = error instanceof Unavailable ? "" : error.message;
      if (cause || dropped) say(`${cause} ${dropped ? `Your next ${plural(dropped, "key")} had no effect.` : ""}`, true);
    }
    steps.shift();
    showOutage();
  }
  document.body.ariaBusy = "false";
}

function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// What is shown

const waiting = () => unsent().filter((answer) => !misplaced.has(answer.id) && folder.names.includes(answer.name));
const isInSight = (sample) => sample / state.rate >= span.start && sample / state.rate <= span.start + span.seconds;
const canAnswer = () => state !== null && view !== null && selected !== null && isInSight(selected);
const keyOf = (label, number) => (label === NO_BEAT ? "X" : label.length === 1 ? label : number < 9 ? `${number + 1}` : "");

// The beats in the span, with the answers that are not saved yet in place of their labels.
function shownBeats() {
  const bySample = new Map(view.beats.map((beat) => [beat.sample, beat]));
  for (const { sample, label, signal } of waiting()) {
    if (signal === state.signal && isInSight(sample)) bySample.set(sample, { sample, label, byPerson: true, isUnsent: true });
  }
  return [...bySample.values()].sort((a, b) => a.sample - b.sample);
}
const selectedBeat = () => shownBeats().find((beat) => beat.sample === selected);

function prompt() {
  if (!canAnswer()) return "Click a beat, or go to the next question.";
  const beat = selectedBeat(), time = clock(selected / state.rate);
  if (!beat) return `Add a beat at ${time}?`;
  const chance = beat.probability < 0 ? "" : `, with the probability ${beat.probability?.toFixed(2)}`;
  let opinion = `The model says ${beat.label}${chance}.`;
  if (beat.byPerson) opinion = beat.label === NO_BEAT ? "You removed it." : `You said ${beat.label}.`;
  if (beat.isUnsent) opinion += " That is not saved yet.";
  return selected === state.question ? `Question: what is the beat at ${time}? ${opinion}` : `The beat at ${time}. ${opinion}`;
}

function draw() {
  if (!state || !view) return;
  element("prompt").textContent = prompt();
  for (const button of element("labels").children) button.disabled = !canAnswer();
  element("redo").disabled = !undone.length;
  drawOverview(element("overview"), state, span);
  drawSignal(element("signal"), state, span, { ...view, beats: shownBeats() }, selected);
  history.replaceState(null, "", `#${place()}`);
}

function showOutage() {
  const count = folder ? waiting().length : 0;
  const restart = folder ? `: ${folder.restart}` : ".";
  const cause = outage?.message || `The server does not answer. Start it again on the same port, and open the link that it prints${restart}`;
  const kept = `Not saved yet: ${plural(count, "answer")}. This browser keeps ${count === 1 ? "it" : "them"}, and tries again. `;
  element("outage").textContent = outage ? (count ? kept : "") + cause : "";
}

function showRecords() {
  const text = (name, number) => (folder.answers[number] ? `${name} (${plural(folder.answers[number], "answer")})` : name);
  const list = element("record");
  // Only what differs is replaced, as that would close the list if it is open.
  if (list.length !== folder.names.length) list.replaceChildren(...folder.names.map(() => make("option", {})));
  folder.names.map(text).forEach((own, number) => {
    if (list[number].textContent !== own) list[number].textContent = own;
  });
  if (list.selectedIndex !== record) list.selectedIndex = record;
}

function countOf(label) {
  const doubtful = state.doubtful[label];
  return `${state.counts[label]} ${label}${doubtful ? ` (${doubtful} unreliable)` : ""}`;
}

function showState(next) {
  state = next;
  folder.answers[record] = state.answers;
  showRecords();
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

// An answer may change the list. So the next event is the gravest one that has not been shown.
function showEvents() {
  const rows = state.events.map(({ kind, count, listed }) => {
    const seen = seenEvents[kind] ?? [], current = seen.at(-1) ?? listed[0];
    const before = seen.slice(0, -1), overlaps = (a, b) => a.start < b.stop && b.start < a.stop;
    const next = listed.find((event) => ![...before, current].some((own) => own === event || overlaps(own, event) || own.start === event.start));
    const button = (path, properties, ...children) =>
      make("button", { ...properties, disabled: !path.at(-1), onclick: () => act(() => showEvent(kind, path)) }, ...children);
    const number = listed.findIndex((event) => event.start === current.start || overlaps(event, current));
    const text = number < 0 ? `${count} left. The last one shown is gone` : `${number + 1} of ${count}: ${listed[number].text}, at ${clock(listed[number].start)}`;
    return make(
      "div",
      { className: "kind" },
      button([...before, current], { className: "show" }, kind, make("span", { className: "quiet" }, text)),
      button(before, { ariaLabel: `Previous: ${kind}` }, "‹"),
      button([...before, current, next], { ariaLabel: `Next: ${kind}` }, "›"),
    );
  });
  element("events").replaceChildren(...(rows.length ? rows : [make("p", { className: "quiet" }, "None.")]));
}

// Moving about

// The end of the page's address, which a reload, Back and the next review come back to.
function place({ start, seconds } = span) {
  const fields = { record: folder.names[record], start: start.toFixed(3), seconds };
  return new URLSearchParams(selected === null ? fields : { ...fields, beat: selected }).toString();
}

async function scrollTo(wanted, seconds = span.seconds) {
  const start = Math.max(0, Math.min(wanted, state.seconds - seconds));
  view = await ask("view", { start, stop: start + seconds, place: place({ start, seconds }) });
  Object.assign(span, { start, seconds });
  draw();
}

// Without the server the signal cannot scroll, but the beats in sight can still be answered.
async function select(sample) {
  selected = sample;
  try {
    await scrollTo(sample / state.rate - span.seconds / 2);
  } catch (error) {
    draw();
    if (!(error instanceof Unavailable && canAnswer())) throw error;
    outage = error;
  }
}

function showEvent(kind, path) {
  seenEvents[kind] = path;
  showEvents();
  const event = path.at(-1), length = event.stop - event.start;
  const seconds = length > 8 && length < 18 ? 20 : 10;
  return scrollTo(event.start - Math.max((seconds - length) / 2, 2), seconds);
}

async function stepBeat(direction) {
  const from = canAnswer() ? selected : (span.start + span.seconds / 2) * state.rate;
  const beyond = shownBeats().filter((beat) => direction * (beat.sample - from) > 0);
  const next = direction > 0 ? beyond[0] : beyond.at(-1);
  await (next ? select(next.sample) : scrollTo(span.start + direction * span.seconds * 0.8));
}

function zoom(direction) {
  const middle = canAnswer() ? selected / state.rate : span.start + span.seconds / 2;
  const seconds = ZOOMS[ZOOMS.indexOf(span.seconds) + direction] ?? span.seconds;
  return scrollTo(middle - seconds / 2, seconds);
}

function scale(factor) {
  span.millivolts = Math.max(0.25, Math.min(span.millivolts * factor, 32));
  draw();
}

function toQuestion() {
  if (state.question === null) return scrollTo(span.start);
  if (!outage) return select(state.question);
  selected = null; // the question that the page knows may have been answered
  draw();
  throw outage;
}

// Answering

// Sends the unsent answers in their order, and returns how many were saved.
async function sendWaiting() {
  let saved = 0, refusal = null;
  for (const own of waiting()) {
    try {
      const reply = await call("answer", { ...own, record: folder.names.indexOf(own.name) });
      forget(own);
      saved += 1;
      if (own.name === folder.names[record]) showState(reply);
    } catch (error) {
      if (error instanceof Unavailable) throw error;
      if (error instanceof OutOfDate) forget(own);
      else misplaced.add(own.id);
      refusal = error;
    }
  }
  outage = null;
  if (!refusal) return saved;
  await reload();
  throw refusal instanceof OutOfDate ? refusal : new Error(`An answer was not saved. ${refusal.message}`);
}

async function save(sample, label, beat) {
  say("");
  keep({ name: folder.names[record], signal: state.signal, sample, label, replaces: beat?.byPerson ? beat.label : null });
  draw();
  try {
    await sendWaiting();
    say(`Saved. That changed the label of ${plural(state.changed, "other beat")}.`);
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    outage = error;
  }
}

async function answer(label) {
  if (!canAnswer()) throw new Error(`No beat is marked, so ${label === NO_BEAT ? "X" : label} had no effect.`);
  if (label === NO_BEAT && !selectedBeat()) return;
  const wasQuestion = selected === state.question;
  undone = [];
  await save(selected, label, selectedBeat());
  if (wasQuestion) await toQuestion();
  else if (!outage) await scrollTo(span.start);
}

async function undo() {
  say("");
  await sendWaiting();
  if (!state.last) return;
  const [, sample, label] = state.last;
  try {
    showState(await ask("undo", { last: state.last }));
  } catch (error) {
    if (error instanceof OutOfDate) await reload();
    throw error;
  }
  undone.push({ sample, label });
  say("Your last answer was taken back.");
  await select(sample);
}

async function redo() {
  if (!undone.length) return;
  await select(undone.at(-1).sample);
  const { sample, label } = undone.pop();
  await save(sample, label, selectedBeat());
  if (!outage) await scrollTo(span.start);
}

async function reload() {
  showState(await ask("state"));
  await scrollTo(span.start);
}

// Catches up with the server, after an outage or with the answers of another tab.
async function refresh() {
  if (!view) return start();
  const saved = await sendWaiting();
  await reload();
  if (saved) say(`Saved the ${plural(saved, "answer")} that had waited.`);
}

// Opens the record and the place in `fields`. Without a place, it is the first question.
async function open(fields) {
  record = Math.max(folder.names.indexOf(fields.get("record")), 0);
  const hasPlace = fields.get("record") === folder.names[record] && fields.has("start");
  state = view = selected = null;
  seenEvents = {};
  undone = [];
  showRecords();
  for (const id of ["counts", "events", "warnings", "labels", "prompt"]) element(id).replaceChildren();
  for (const id of ["overview", "signal"]) element(id).width = 0;
  say("Reading the recording. A day takes half a minute.");
  showState(await ask("state"));
  outage = null;
  if (hasPlace) {
    const seconds = Number(fields.get("seconds")), beat = Number(fields.get("beat") ?? NaN);
    selected = Number.isInteger(beat) ? beat : null;
    await scrollTo(Number(fields.get("start")) || 0, ZOOMS.includes(seconds) ? seconds : 10);
  } else await toQuestion();
  const heights = view.leads.flatMap((lead) => lead.values.map(Math.abs));
  span.millivolts = Math.min(Math.max(1, Math.ceil(2 * Math.max(...heights))), 8);
  draw();
  say("");
  if (waiting().length) await refresh();
}

async function start() {
  folder = await call("records");
  element("notice").textContent = folder.notice;
  await open(new URLSearchParams(location.hash.slice(1) || folder.place));
}

const KEYS = {
  " ": toQuestion,
  U: undo,
  R: redo,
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
const KEYS_OF_THE_LIST = ["ARROWUP", "ARROWDOWN"];

addEventListener("keydown", (event) => {
  const key = event.key.toUpperCase();
  if (!view || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target === element("record") && KEYS_OF_THE_LIST.includes(key)) return;
  const label = state.labels.find((own, number) => keyOf(own, number) === key);
  if (!label && !KEYS[key]) return;
  event.preventDefault();
  document.activeElement.blur(); // or Space would press the last button too
  // A key that is held down must not answer again, nor run on after it is let go.
  if (event.repeat && (label || key === "DELETE" || steps.length)) return;
  act(label ? () => answer(label) : KEYS[key]);
});
addEventListener("keyup", ({ key }) => key === "Escape" && element("record").blur());
addEventListener("resize", draw);
addEventListener("popstate", () => {
  const fields = new URLSearchParams(location.hash.slice(1));
  if (folder) act(() => open(fields));
});
addEventListener("focus", () => view && act(refresh));
setInterval(() => outage && !steps.length && act(refresh), RETRY_MILLISECONDS);

const share = (event) => event.offsetX / event.target.clientWidth;
element("overview").onclick = (event) => {
  const place = share(event);
  if (view) act(() => scrollTo(place * state.seconds - span.seconds / 2));
};
element("signal").onclick = (event) => {
  if (!view) return;
  const sample = Math.round((span.start + share(event) * span.seconds) * state.rate);
  const distance = (beat) => Math.abs(beat.sample - sample);
  const [nearest] = shownBeats().filter((beat) => distance(beat) <= NEAR_SECONDS * state.rate).sort((a, b) => distance(a) - distance(b));
  const clicked = nearest?.sample ?? (sample < state.seconds * state.rate - 1 ? sample : null);
  act(async () => {
    selected = clicked;
    await (clicked === null || isInSight(clicked) ? draw() : select(clicked));
  });
};
let turned = 0; // the shares of the span by which the wheel has turned, and the page not yet
element("signal").onwheel = (event) => {
  event.preventDefault();
  turned += (event.deltaX || event.deltaY) / 1000;
  if (!view) return;
  act(async () => {
    const shares = turned;
    turned = 0;
    if (shares) await scrollTo(span.start + shares * span.seconds);
  });
};
for (const [id, step] of Object.entries({ ask: toQuestion, undo, redo })) element(id).onclick = () => view && act(step);
element("export").onclick = () =>
  act(async () => {
    say("Exporting.");
    await sendWaiting();
    say((await ask("export")).message);
  });
element("record").onchange = ({ target }) => {
  const fields = new URLSearchParams({ record: folder.names[target.selectedIndex] });
  target.blur();
  act(() => {
    history.pushState(null, "", `#${fields}`);
    return open(fields);
  });
};

act(start);
