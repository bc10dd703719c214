// Talks to the server, and keeps each answer in the browser until the server has confirmed it.
// The browser's storage is shared by all tabs on this port, and outlasts a reload and a restart.

const ADDRESS = "address", UNSENT = "unsent ";
const BAD_REQUEST = 400, CONFLICT = 409;

// The server gives no answer, or cannot write just now. The same request may succeed later.
export class Unavailable extends Error {}
// Another tab has changed what the request was about.
export class OutOfDate extends Error {}

// A browser may forbid storage, or have none left. Answers are then kept while the page is open.
const inMemory = new Map();
function store(key, value) {
  try {
    localStorage.setItem(key, value);
  } catch {
    inMemory.set(key, value);
  }
}
function stored() {
  try {
    return new Map([...Object.entries(localStorage), ...inMemory]);
  } catch {
    return inMemory;
  }
}

// A server that was started again has a new secret address. The tab that it opened tells the others.
store(ADDRESS, location.pathname);

export async function call(action, request = {}) {
  const address = stored().get(ADDRESS) ?? location.pathname;
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
  let response, reply;
  try {
    response = await fetch(address + action, options);
    reply = await response.json();
  } catch {
    throw new Unavailable();
  }
  if (address !== location.pathname) history.replaceState(null, "", address + location.hash);
  if (response.ok) return reply;
  if (response.status === BAD_REQUEST) throw new Error(reply.error);
  throw response.status === CONFLICT ? new OutOfDate(reply.error) : new Unavailable(reply.error);
}

// Returns the answers that the server has not confirmed, the oldest first.
export function unsent() {
  const answers = [...stored()].filter(([key]) => key.startsWith(UNSENT)).map(([, text]) => JSON.parse(text));
  return answers.sort((a, b) => a.order - b.order);
}

// Returns the answer with an id, by which the server knows it if it is sent twice.
export function keep(answer) {
  const order = Math.max(Date.now(), (unsent().at(-1)?.order ?? 0) + 1);
  const kept = { ...answer, order, id: `${order}-${Math.random().toString(36).slice(2)}` };
  store(UNSENT + kept.id, JSON.stringify(kept));
  return kept;
}

export function forget({ id }) {
  if (!inMemory.delete(UNSENT + id)) localStorage.removeItem(UNSENT + id);
}
