// What the game's three pages share.
import { $, currency, h, send, withCurrency } from "./page.js";

const POLL_MS = 1500;
export const session = { token: "" };

// `crypto.randomUUID` is missing on a page that is served over plain HTTP.
export const randomKey = () => [...crypto.getRandomValues(new Uint32Array(5))].map((part) => part.toString(36)).join("-");

// The server does a request once, however often it comes with the same `key`.
export function api(path, { body, key, token = session.token, ...options } = {}) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json", ...(key && { "Idempotency-Key": key }) };
  return send(`api/${path}`, { headers, body: body && JSON.stringify(body), cache: "no-store", ...options });
}

function warn(words) {
  Object.assign($("#trouble"), { hidden: !words, textContent: words ?? "" });
}

// Calls `refresh(get)` every so often. Gives a function that calls it at once.
// That drops a call under way, whose answer could be older than what the page has just saved.
export function poll(refresh) {
  let latest = new AbortController();
  let timer = setTimeout(now);
  async function now() {
    clearTimeout(timer);
    latest.abort();
    const { signal } = (latest = new AbortController());
    const onRetry = () => warn("The game does not answer, so this page may be out of date. It keeps trying.");
    try {
      await refresh((path) => api(path, { signal, onRetry }));
      warn();
    } catch (error) {
      if (!signal.aborted) warn(error.status === 401 ? "Open the teacher's address that the command printed." : error.message);
    }
    if (!signal.aborted) timer = setTimeout(now, POLL_MS);
  }
  return now;
}

// A double click is one click. Its second half would act on whatever the first had put there.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button:not(.stepper *), a, .switch")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

// The token leaves the address at once, since this screen may be on the projector.
export function signInAsTeacher() {
  if (location.hash) localStorage.teacher = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  session.token = localStorage.teacher;
  addEventListener("hashchange", signInAsTeacher);
}

let [deadline, busy] = [null, false];
export function setClock({ seconds_left, clearing }) {
  [deadline, busy] = [seconds_left === null ? null : Date.now() + 1000 * seconds_left, clearing];
  tick();
}
function tick() {
  const left = Math.max(0, Math.ceil((deadline - Date.now()) / 1000));
  const time = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left`;
  $("#clock").textContent = busy ? "Clearing…" : deadline === null ? "" : time;
}
setInterval(tick, 250);

// Redrawing what has not changed would close what is open, and swallow a tap.
export function whenChanged(node, data, draw) {
  const key = JSON.stringify(data);
  if (node.drawnFrom !== key) draw(Object.assign(node, { drawnFrom: key }));
}

export const roundName = (round, planned) =>
  !planned ? `Round ${round}` : round <= planned ? `Round ${round} of ${planned}` : `Round ${round} (extra)`;

export const lessonAnswer = ({ question, answer, evidence }) => [
  h("h2", {}, question),
  h("p", { class: "lead answer" }, answer),
  h("ul", {}, evidence.map((line) => h("li", {}, line))),
];

// Of the rounds of /api/projector. Each amount is beside what it would be on truthful offers.
export function roundsTable(rounds, withTruthful) {
  const amount = (round, key) => [
    dollars(round[key]),
    withTruthful && round[`truthful_${key}`] !== null && h("span", { class: "note" }, ` (${dollars(round[`truthful_${key}`])})`),
  ];
  const rows = rounds.map((round) => {
    const { markets, cleared, unsafe } = round;
    const faults = [cleared && cleared < markets && `only ${cleared} of ${markets} cleared`, unsafe && "unsafe"].filter(Boolean);
    const rule = [`${round.round}. ${capital(round.rule)}`, faults.length > 0 && h("span", { class: "bad" }, ` ${faults.join(", ")}`)];
    return [rule, ...(cleared ? [amount(round, "load_payment"), amount(round, "system_cost")] : [h("span", { class: "bad" }, "failed"), "–"])];
  });
  const notes = [
    rounds.some(({ markets }) => markets > 1) && "Sums over the parallel markets that cleared.",
    withTruthful && "In brackets: on truthful offers, under that round's rule.",
  ].filter(Boolean);
  return h("div", { class: "rounds" }, table(["Round and rule", "Load paid", "True cost"], rows), h("p", { class: "note" }, notes.join(" ")));
}

export const number = (value, digits = 0) =>
  (Number(value.toFixed(digits)) + 0).toLocaleString("en-US", { maximumFractionDigits: digits });

export function dollars(value) {
  const size = Math.abs(value);
  const digits = size >= 1e4 || Math.abs(size - Math.round(size)) < 0.005 ? 0 : 2;
  const text = size.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return `${value <= -0.005 ? "−" : ""}${withCurrency(text)}`;
}

export const signed = (value) => (value >= 0.005 ? "+" : "") + dollars(value);
export const capital = (words) => words[0].toUpperCase() + words.slice(1);
export const priceWords = ({ mean, unit }) =>
  (mean && Math.abs(mean) < 0.1 ? withCurrency(number(mean, 4)) : dollars(mean)) + unit.replace(currency, "");
// Energy, and whatever else has a price.
export const priced = (prices) => prices.filter((price, at) => !at || price.values.some((value) => Math.abs(value) >= 0.001));

export const table = (headers, rows) =>
  h("div", { class: "scrolls" }, h("table", {},
    headers && h("thead", {}, h("tr", {}, headers.map((header) => h("th", {}, header)))),
    h("tbody", {}, rows.map(([name, ...cells]) => h("tr", {}, h("th", {}, name), cells.map((cell) => h("td", {}, cell))))),
  ));

export const amounts = (...rows) =>
  h("dl", { class: "amounts" }, rows.filter(Boolean).map(([label, amount, note]) =>
    h("div", {}, h("dt", {}, label), h("dd", { class: "amount" }, amount), note && h("dd", { class: "note" }, note))));

export const ranked = (players) => [...players].sort((one, other) => other.gain - one.gain);
