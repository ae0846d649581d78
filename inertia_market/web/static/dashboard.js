import { $, fill, h, send, showForm } from "./page.js";

// What a change makes meaningless.
const VOIDS = { agent: ["markup", "withhold", "period", "output", "point"], period: ["output", "point"] };
let latest = new AbortController();
let asked = null;
let mustRead = false;

function change(name, value) {
  const state = new URLSearchParams(location.search);
  if (name === "scenario") return go(only(state, "view"), name, value);
  for (const key of VOIDS[name] ?? []) state.delete(key);
  go(state, name, value);
}

const only = (state, ...keys) => new URLSearchParams([...state].filter(([key]) => keys.includes(key)));

function go(state, name, value) {
  if (name) state.set(name, value ?? "");
  history.pushState(null, "", `?${state}`);
  show();
}

async function show() {
  latest.abort();
  const { signal } = (latest = new AbortController());
  const state = (asked = location.search);
  const began = Date.now();
  let silent = false;
  const tell = () => fill($("#status"), h("progress"), silent
    ? " The dashboard does not answer. Trying again; if it has stopped, start it again."
    : ` Working… ${Math.round((Date.now() - began) / 1000)} s`);
  const ask = (url, method) =>
    send(url, { method, signal, seconds: 10, onRetry: () => (silent = true) }).finally(() => (silent = false));
  const clock = setInterval(tell, 1000);
  tell();
  $("#blocks").className = "stale";
  try {
    if (mustRead) await ask("api/read", "POST");
    mustRead = false;
    const form = await ask(`api/form${state}`);
    showForm($("#controls"), form.fields, change);
    showTabs(form.views);
    let view;
    do view = await ask(`api/view${state || "?"}&poll=1`);
    while (view.working);
    showForm($("#play"), view.form, change);
    keepChoices(view.form);
    showBlocks(view.blocks);
    fill($("#status"));
  } catch (error) {
    if (!signal.aborted) fill($("#status"), `${error.message} What is shown is out of date.`);
  } finally {
    clearInterval(clock);
  }
}

// The server picks a period and an output to start from. In the address, no other slider moves them.
function keepChoices(fields) {
  const state = new URLSearchParams(location.search);
  const picked = fields.filter(({ name }) => ["period", "output"].includes(name) && !state.has(name));
  if (!picked.length) return;
  for (const { name, value } of picked) state.set(name, value);
  history.replaceState(null, "", `?${state}`);
  asked = location.search;
}

function showTabs(names) {
  const chosen = new URLSearchParams(location.search).get("view") ?? names[0];
  if (!$("#views").children.length) {
    fill($("#views"), names.map((name) => h("button", { onclick: () => change("view", name) }, name)));
  }
  for (const tab of $("#views").children) tab.ariaPressed = tab.textContent === chosen;
}

function showBlocks(blocks) {
  const box = $("#blocks");
  box.style.minHeight = `${box.offsetHeight}px`; // or the page would jump to its top
  box.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  fill(box).className = "";
  for (const { html, figure } of blocks) {
    const block = box.appendChild(h("div"));
    block.innerHTML = html; // the server's templates have escaped every word
    if (figure) drawPlot(block.querySelector(".plot"), figure);
  }
  box.style.minHeight = "";
}

$("#reset").onclick = () => {
  mustRead = true;
  fill($("#controls")); // with whatever was typed and refused
  go(only(new URLSearchParams(location.search), "scenario", "view"));
};
$("#settings").open = matchMedia("(min-width: 801px)").matches;
addEventListener("popstate", () => location.search === asked || show()); // a link within the page changes nothing
show();
