import { $, fill, h, showForm } from "./page.js";
import { amounts, dollars, lessonAnswer, number, poll, randomKey, roundName, session, setClock, table, whenChanged } from "./game.js";
import { BLUE, ORANGE, steps } from "./charts.js";
import { effects, given, leverFields, offerWords, underCap, withLever } from "./levers.js";
import { Outbox } from "./outbox.js";
import { CHART, isSearching, results } from "./results.js";

let me = null;
let market = null;
let rounds = [];
// The offer as the player has set it, until its round is over.
let edited = null;
let tab = "offer";
let removed = false;

// The key is this browser's, so a second try at joining, or a second tab, gets the same seat.
localStorage.joinKey ||= randomKey();
$("#code").value = location.hash.slice(1);
const refreshNow = poll(refresh);
const outbox = new Outbox("player's actions", saved, draw);

async function refresh(get) {
  session.token = localStorage.player ?? ""; // another tab may have joined
  try {
    if (session.token) return await update(await get("me"), get);
  } catch (error) {
    if (error.status !== 401) throw error;
    removed = Boolean(me);
    if (localStorage.player === session.token) localStorage.player = "";
  }
  me = edited = null;
  tab = "offer";
  $("#join").hidden = false;
  draw();
}

async function update(now, get) {
  const changed = now.version !== me?.version;
  if (changed) market = await get("market");
  if (changed || rounds.slice(-1).some(isSearching)) rounds = (await get("results")).rounds;
  const before = me;
  me = now;
  removed = false;
  $("#join").hidden = true;
  if (!before || now.round === before.round) return draw();
  edited = null;
  // A refusal is shown for as long as its round's result is.
  outbox.answered = outbox.refused.filter(({ round }) => round === now.round - 1 && round === before.round);
  show(now.round > before.round && rounds.length ? "results" : "offer");
}

function saved({ path }, answer) {
  if (path === "join") localStorage.player = answer.token;
  else if (answer.round === me?.round) Object.assign(me, { offer: answer.offer, capped: false });
  refreshNow();
}

function show(name) {
  tab = name;
  draw();
  scrollTo(0, 0);
}

function draw() {
  const [refusals, waiting] = outbox.lines();
  const isLate = me && [...outbox.refused, ...outbox.waiting].some(({ round }) => round !== me.round);
  const besideButton = !me || (tab === "offer" && !me.ended && !isLate);
  const news = [outbox.refused, outbox.waiting, outbox.retrying, besideButton];
  whenChanged($("#refused"), [news, removed], (box) =>
    fill(box, removed && h("p", { class: "caution" }, "You are no longer in this game. You can join again."), !besideButton && [refusals, waiting]));
  $("#game").hidden = !me;
  $("#join button").disabled = outbox.waiting.some(({ path }) => path === "join");
  if (!me) return whenChanged($("#joining"), news, (box) => fill(box, refusals, waiting));
  setClock(me);
  fill($("#firm"), me.firm);
  fill($("#who"), `${me.name}, market ${me.market}`);
  fill($("#profit"), dollars(me.profit));
  const ahead = me.ended ? "The answer" : roundName(me.round, me.planned_rounds);
  whenChanged($("#offer-tab"), ahead, (button) => fill(button, ahead));
  for (const name of ["offer", "results"]) $(`#${name}-tab`).ariaPressed = tab === name;
  const shown = tab === "offer" && me.ended ? "closing" : tab;
  for (const name of ["offer", "closing", "results"]) $(`#${name}`).hidden = name !== shown;
  whenChanged($("#outlook"), [market, me.firm, rounds.length], (box) => (fill(box, outlook()), fill($("#units"), units())));
  whenChanged($("#closing"), market.lesson, (box) => fill(box, market.lesson && lessonAnswer(market.lesson)));
  const next = h("button", { class: "main wide", onclick: () => show("offer") }, me.ended ? "See the lesson's answer" : `Go to round ${me.round}`);
  whenChanged($("#results"), [rounds, me.round, me.ended], (box) => fill(box, results(rounds, market, next)));
  drawOffer();
  whenChanged($("#sent"), [news, me.offer, me.capped, me.round], (box) => fill(box, besideButton && [refusals, waiting], standing()));
}

function outlook() {
  const { periods, load_mw, wind_mw, capacity_mw, rules, sentences } = market;
  const peak = (values) => `${number(Math.max(...values), 1)} MW`;
  const many = periods.length > 1;
  return [
    rules.note && h("p", { class: "lead" }, rules.note),
    h("p", {}, h("b", {}, "Your aim: the most profit. "), !rounds.length && "The market takes the cheapest offers that meet the load, the power that customers use."),
    h("p", { class: "note" }, sentences.join(" ")),
    amounts(
      [many ? "Peak load" : "Load", peak(load_mw)],
      ["Generators", `${number(capacity_mw)} MW`],
      wind_mw && [many ? "Peak wind" : "Wind", peak(wind_mw)],
    ),
    inertiaWords(),
  ];
}

function inertiaWords() {
  const held = Object.values(market.inertia_mws).reduce((sum, amount) => sum + amount, 0);
  if (!held && !market.inertia_required_mws) return null;
  // Withholding more than this leaves every unit less than its least output.
  const enough = Math.max(...me.units.map((unit) => (unit.p_min_mw > 0 && !unit.must_run ? 1 - unit.p_min_mw / unit.p_max_mw : 1)));
  const canLeave = held > 0 && enough < 1 && market.levers.includes("withhold");
  return h("p", { class: "note" }, "Inertia is the spinning energy of running generators. It slows a fall in frequency.",
    market.inertia_required_mws > 0 && [" The system needs ", h("b", {}, `${number(market.inertia_required_mws)} MW·s`), "."],
    held > 0 && ` You give ${number(held)} MW·s while on`, held > 0 && (market.inertia_required_mws ? ", and may be kept on for it." : "."),
    canLeave && ` To stay off, withhold more than ${number(100 * enough, 1)}%.`);
}

function units() {
  const { periods, load_mw, wind_mw, facts } = market;
  const series = [["Load", load_mw, BLUE], wind_mw && ["Wind", wind_mw, ORANGE, "dashed"]].filter(Boolean);
  return [
    me.units.map(({ name, kind }) => [h("h3", {}, `Your ${kind}: ${name}`), table(null, facts[name])]),
    h("p", { class: "note" }, "Your rivals are not shown these."),
    periods.length > 1 && steps("Forecast, MW", "Period", periods, series, CHART),
  ];
}

const words = (offer) => offerWords(offer, market.services);
const lastSent = () => outbox.waiting.findLast(({ round }) => round === me.round)?.body ?? me.offer;
// What Send would send. Each round starts from the truth.
const draft = () => underCap(edited ?? lastSent() ?? {}, market.rules.max_markup);
const edit = (offer) => ((edited = offer), draw());

function drawOffer() {
  const offer = draft();
  const levers = leverFields(offer, me.units, market);
  const isMain = ({ name }) => name === "markup" || name === "withhold";
  const set = (name, value) => edit(withLever(draft(), name, value));
  showForm($("#levers"), levers.filter(isMain), set);
  showForm($("#more-levers"), levers.filter((each) => !isMain(each)), set);
  $("#more").hidden = levers.every(isMain);
  const folded = levers.filter((each) => !isMain(each) && each.value).map(({ name }) => name);
  whenChanged($("#more"), folded, (box) => (box.open ||= folded.length > 0));
  whenChanged($("#asking"), [offer, me.units], (box) => fill(box, effects(offer, me.units)));
  const same = Boolean(lastSent()) && JSON.stringify(given(lastSent())) === JSON.stringify(offer);
  fill($("#draft"), !same && ["Not sent yet: ", h("b", {}, words(offer)), "."]);
  $("#send").disabled = same || me.clearing;
  const label = !same ? (lastSent() ? "Send this offer instead" : "Send sealed offer") : outbox.waiting.length ? "Sending…" : "Saved ✓";
  whenChanged($("#send"), label, (button) => fill(button, label));
  const { offer: played = {}, best_offer: best, best_profit, profit } = rounds.at(-1) ?? {};
  const earlier = [["last round's offer", Object.keys(played).length && played], ["hindsight's best", best_profit > profit && best]].filter(([, each]) => each);
  whenChanged($("#earlier"), earlier, (box) =>
    fill(box, earlier.map(([name, each]) => h("button", { onclick: () => edit(each) }, `Start from ${name}: ${words(each)}`))));
}

function standing() {
  if (!me.offer) return h("p", { class: "note" }, outbox.waiting.length ? "Until it is saved, you offer your true costs." : "If you send nothing, you offer your true costs.");
  return h("p", { class: "note" }, h("b", {}, "Saved. "), `Your offer for round ${me.round}: ${words(me.offer)}. `,
    me.capped && "The cap has come down since you sent it, so it is held to the cap. ", "You can change it until the round clears.");
}

$("#offer-tab").onclick = () => show("offer");
$("#results-tab").onclick = () => show("results");
$("#send").onclick = () => {
  const action = { words: `Offer for round ${me.round}, ${words(draft())}`, path: "offers", round: me.round, body: draft() };
  const unread = $("#more input:invalid");
  if (!unread) return outbox.add(action);
  $("#more").open = true;
  outbox.refuse(action, `"${unread.labels[0].textContent}" cannot be read. Correct it first.`);
};
$("#join").onsubmit = (event) => {
  event.preventDefault();
  const body = { code: $("#code").value, name: $("#name").value, key: localStorage.joinKey };
  outbox.add({ words: `Join as ${body.name}`, path: "join", body });
};
