// What every page uses. Words always go in as text nodes, never as markup.

export const $ = (selector) => document.querySelector(selector);

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export function dressed(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  return fill(node, children);
}

export const h = (tag, attributes = {}, ...children) =>
  dressed(document.createElement(tag), attributes, children);

const PAUSE_MS = 1000;

// The scenario's symbol or code, from the latest answer that named it.
export let currency = "$";
export const withCurrency = (digits) => `${currency}${/\p{Sc}$/u.test(currency) ? "" : " "}${digits}`;

// The one way to reach the server. It tries until it is answered, so a request must be safe to repeat.
// A try ends after `seconds`, and each that times out gives the next twice as long, up to eight times.
// Gives the answer's JSON or file. A refusal is thrown, with its `status`. `signal` ends the trying.
export async function send(url, { seconds = 5, signal, onRetry, ...request } = {}) {
  for (let limit = seconds; ; ) {
    signal?.throwIfAborted();
    const attempt = new AbortController();
    const stop = () => attempt.abort();
    const timer = setTimeout(stop, 1000 * limit);
    signal?.addEventListener("abort", stop);
    const answer = await answerTo(url, { ...request, signal: attempt.signal }).catch(() => null);
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
    signal?.throwIfAborted();
    currency = answer?.content.currency ?? currency;
    if (answer?.ok) return answer.content;
    if (answer) throw Object.assign(new Error(answer.reason), { status: answer.status });
    if (attempt.signal.aborted) limit = Math.min(2 * limit, 8 * seconds);
    onRetry?.();
    await new Promise((resume) => setTimeout(resume, PAUSE_MS));
  }
}

// Null if the server, or a proxy before it, says to come back later.
async function answerTo(url, request) {
  const response = await fetch(url, request);
  const { ok, status, headers } = response;
  const isJson = headers.get("Content-Type")?.includes("json");
  if (headers.has("Retry-After") || ([502, 503, 504].includes(status) && !isJson)) return null;
  const content = await (isJson ? response.json() : response.blob());
  return { ok, status, content, reason: typeof content.detail === "string" ? content.detail : `The server answered with error ${status}.` };
}

// A number as people type it: 1.5, 1,5, $1.50 or 50%. Blank is null. Throws what to tell the user.
// A percentage comes back as a fraction. Without its sign, a number below 1 is taken as one already.
export function typedNumber(text, isPercent) {
  if (!text.trim()) return null;
  const bare = !isPercent && text.trim().startsWith(currency) ? text.trim().slice(currency.length).trim() : text.trim();
  const [, digits, sign] = bare.match(isPercent ? /^\+?(\d*[.,]?\d+)\s*(%?)$/ : /^(\d*[.,]?\d+(?:e-?\d)?)$/) ?? [];
  if (!digits) throw new Error(`Type ${isPercent ? "a percentage such as 50%" : "a number such as 1.5"}, of 0 or more.`);
  if (/^[1-9]\d{0,2},\d{3}$/.test(digits)) throw new Error(`Type ${digits.replace(",", "")} or ${digits.replace(",", ".")}, whichever you mean.`);
  const value = Number(digits.replace(",", "."));
  return isPercent && (sign || value >= 1) ? Number((value / 100).toPrecision(12)) : value;
}

export const percent = (fraction) => `${Number((100 * fraction).toPrecision(10))}%`;

// Draws the fields of web/fields.py. One that is there is kept, so that it keeps the focus.
export function showForm(box, fields, onChange) {
  const drawn = new Map([...box.children].map((node) => [node.shape, node]));
  const nodes = fields.map((field) => {
    const shape = JSON.stringify([field.name, field.label, field.options]);
    const node = drawn.get(shape) ?? Object.assign(drawField(field, onChange), { shape });
    node.show(field);
    return node;
  });
  for (const node of drawn.values()) if (!nodes.includes(node)) node.remove();
  nodes.forEach((node, at) => box.children[at] === node || box.insertBefore(node, box.children[at] ?? null));
}

function drawField({ kind, name, label, options, stepped }, onChange) {
  const id = `field-${name}`;
  const typed = () => h("input", { id, type: "text", inputmode: "decimal", autocomplete: "off" });
  const input = {
    menu: () => h("select", { id }, options.map(([, words], at) => h("option", { value: at }, words))),
    slider: () => h("input", { id, type: "range", max: options.length - 1 }),
    switch: () => h("input", { id, type: "checkbox" }),
    number: typed,
    percent: typed,
  }[kind]();
  const shown = h("output", { for: id });
  const fault = h("p", { class: "note bad", role: "alert" });
  const note = h("p", { class: "note" });
  let editing = false;
  let scrolledFrom = null;
  const read = () => {
    if (options) return options[input.value][0];
    return kind === "switch" ? input.checked : typedNumber(input.value, kind === "percent");
  };
  const word = () => {
    if (kind === "slider") input.ariaValueText = shown.textContent = options[input.value][1];
  };
  // What cannot be read stays in its field, with the reason, and is not passed on.
  const complain = (words) => input.setCustomValidity((fault.textContent = words));
  input.oninput = () => {
    if (scrolledFrom !== null) input.value = scrolledFrom;
    editing = scrolledFrom === null;
    complain("");
    word();
  };
  input.onblur = () => kind === "number" || kind === "percent" ? editing && input.onchange() : (editing = false);
  input.onchange = () => {
    editing = false;
    if (scrolledFrom !== null) return;
    let value;
    try {
      value = read();
    } catch (error) {
      return complain(error.message);
    }
    onChange(name, value);
  };
  // A finger that lands on the track moves the slider. If it goes on to scroll the page, that is undone.
  if (kind === "slider") {
    input.onpointerdown = () => {
      const before = input.value;
      scrolledFrom = null;
      input.onpointercancel = () => ((scrolledFrom = before), input.oninput());
    };
    input.onkeydown = () => void (scrolledFrom = null);
    input.addEventListener("touchend", () => setTimeout(() => (scrolledFrom = null)));
  }
  // A thumb cannot find one stop among a hundred.
  const step = (by, sign, words) =>
    h("button", { "aria-label": `${label}: ${words}`, onclick: () => ((scrolledFrom = null), input.stepUp(by), input.onchange()) }, sign);
  const control = stepped ? h("div", { class: "stepper" }, step(-1, "−", "less"), input, step(1, "+", "more")) : input;
  const node = h("div", { class: `field ${kind}` }, h("label", { for: id }, label), shown, control, fault, note);
  node.show = (field) => {
    note.textContent = field.note ?? "";
    if (editing || fault.textContent) return;
    if (options) input.value = options.findIndex(([value]) => value === field.value);
    else if (kind === "switch") input.checked = field.value;
    else if (field.value == null) input.value = "";
    else input.value = kind === "percent" ? percent(field.value) : field.value;
    word();
  };
  return node;
}
