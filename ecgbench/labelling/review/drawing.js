// Draws the overview and the signal. Times are in seconds, and places in CSS pixels.

const INK = "#1c2430", GREY = "#5a6573", SHADE = "rgba(154, 165, 177, .35)", IRREGULAR = "#E69F00";
const COLOURS = { S: "#0072B2", V: "#D55E00", F: "#009E73", Q: "#CC79A7", APC: "#0072B2", PVC: "#D55E00" };
const FONT = "system-ui, sans-serif";
export const NO_BEAT = "none";
const LABEL_ROW = 26, TIME_ROW = 18, LEGEND_ROW = 16;

export function clock(seconds) {
  const whole = Math.floor(seconds);
  const two = (number) => String(number).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

// Returns the canvas's cleared context, at the screen's own resolution.
function prepare(canvas) {
  const { width, height } = canvas.getBoundingClientRect();
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.lineJoin = "round";
  return { context, width, height };
}

// Joins the values by lines, except across a null.
function plot(context, values, x, y, colour, thickness) {
  context.beginPath();
  values.forEach((value, i) => {
    if (value === null) return;
    if (i && values[i - 1] !== null) context.lineTo(x(i), y(value));
    else context.moveTo(x(i), y(value));
  });
  context.strokeStyle = colour;
  context.lineWidth = thickness;
  context.stroke();
}

function fill(context, colour, ...rectangle) {
  context.fillStyle = colour;
  context.fillRect(...rectangle);
}

function write(context, text, x, y, { colour = GREY, align = "left", font = "11px" } = {}) {
  Object.assign(context, { fillStyle: colour, textAlign: align, font: `${font} ${FONT}` });
  context.fillText(text, x, y);
}

export function drawOverview(canvas, state, span) {
  const { context, width, height } = prepare(canvas);
  const { rate, shares } = state.overview, bin = width / rate.length;
  const x = (seconds) => (width * seconds) / state.seconds;
  const lanes = Object.entries(shares), lane = 12;
  const bottom = height - TIME_ROW - lane * lanes.length;
  fill(context, "#f6f9fc", 0, LEGEND_ROW, width, height - TIME_ROW - LEGEND_ROW);
  for (const [start, stop] of state.unread) {
    fill(context, SHADE, x(start), LEGEND_ROW, Math.max(x(stop - start), 1), bottom - LEGEND_ROW);
  }
  for (const [start, stop] of state.irregular) fill(context, IRREGULAR, x(start), bottom - 3, Math.max(x(stop - start), 1), 3);
  if (state.irregular.length) write(context, "▬ Irregular throughout: S labels are unreliable", 230, 11, { colour: "#9a6a00" });
  const known = rate.filter((value) => value !== null);
  const low = Math.min(...known), high = Math.max(...known);
  const y = (value) => bottom - 3 - ((bottom - LEGEND_ROW - 6) * (value - low + 5)) / (high - low + 10);
  plot(context, rate, (i) => (i + 0.5) * bin, y, INK, 1);
  write(context, known.length ? `Heart rate, from ${low} to ${high} a minute` : "No heart rate", 0, 11);
  lanes.forEach(([label, values], row) => {
    const base = bottom + lane * (row + 1);
    values.forEach((share, i) => {
      const tall = share ? 2 + (lane - 3) * share : 0;
      fill(context, COLOURS[label], i * bin, base - tall, Math.max(bin, 1), tall);
    });
    const place = width - 90 * (lanes.length - 1 - row);
    write(context, `▮ Share of ${label}`, place, 11, { colour: COLOURS[label], align: "right" });
  });
  for (let tick = 0; tick <= 6; tick++) {
    const align = tick === 0 ? "left" : tick === 6 ? "right" : "center";
    write(context, clock((state.seconds * tick) / 6), (width * tick) / 6, height - 5, { align });
  }
  context.strokeStyle = "#0565a3";
  context.lineWidth = 2;
  context.strokeRect(x(span.start), LEGEND_ROW, Math.max(x(span.seconds), 2), height - TIME_ROW - LEGEND_ROW);
}

// `span` has the start, the seconds and the mV of each lead's lane. `selected` is a sample or null.
export function drawSignal(canvas, state, span, view, selected) {
  const { context, width, height } = prepare(canvas);
  const x = (seconds) => (width * (seconds - span.start)) / span.seconds;
  const tall = height - LABEL_ROW - TIME_ROW, lane = tall / view.leads.length;
  const stop = span.start + span.seconds;

  const square = span.seconds > 20 ? 1 : 0.2;
  for (let k = Math.ceil(span.start / square); k * square <= stop; k++) {
    fill(context, "#f5dada", x(k * square), LABEL_ROW, 1, tall);
  }
  const every = Math.ceil(span.seconds / 10);
  for (let second = every * Math.ceil(span.start / every); second < stop; second += every) {
    fill(context, "#e9b7b7", x(second), LABEL_ROW, 1, tall + 4);
    if (x(second) < width - 45) write(context, clock(second), x(second) + 3, height - 4);
  }
  for (const [from, to] of state.unread) fill(context, SHADE, x(from), LABEL_ROW, x(to) - x(from), tall);
  for (const [from, to] of state.irregular) fill(context, IRREGULAR, x(from), height - TIME_ROW - 4, x(to) - x(from), 4);
  if (selected !== null) {
    const half = Math.max(x(span.start + 0.12), 9);
    fill(context, "rgba(255, 200, 0, .3)", x(selected / state.rate) - half, 0, 2 * half, height - TIME_ROW);
  }

  view.leads.forEach((lead, number) => {
    const top = LABEL_ROW + lane * number;
    const y = (millivolts) => top + lane / 2 - (lane * millivolts) / span.millivolts;
    for (let k = -Math.floor(span.millivolts); k <= span.millivolts; k++) {
      fill(context, "#f5dada", 0, y(k / 2), width, 1);
    }
    context.save();
    context.beginPath();
    context.rect(0, LABEL_ROW, width, tall);
    context.clip();
    plot(context, lead.values, (i) => x(lead.start + i * lead.step), y, INK, 1.1);
    context.restore();
    write(context, state.leads[number], 4, top + 14, { font: "600 12px" });
  });
  write(context, `A square is ${square} s by 0.5 mV`, width - 4, LABEL_ROW + 14, { align: "right" });

  for (const beat of view.beats) {
    const place = x(beat.sample / state.rate), colour = COLOURS[beat.label] ?? GREY;
    const text = (beat.label === NO_BEAT ? "×" : beat.label) + (beat.isUnsent ? "…" : "");
    const half = 4 + 5 * text.length;
    if (beat.byPerson) fill(context, colour, place - half, 3, 2 * half, 19);
    const style = { colour: beat.byPerson ? "white" : colour, align: "center", font: "600 14px" };
    write(context, text, place, 18, style);
  }
}
