import { $, currency, fill, h } from "./page.js";
import { capital, dollars, lessonAnswer, number, poll, priced, priceWords, ranked, roundName, roundsTable, setClock, signed, signInAsTeacher, table, whenChanged } from "./game.js";
import { BLUE, GREY, frequency, offerStack, steps } from "./charts.js";

// As many as the screen has room for.
const LEADERS = 5;
const NAMES = 35;
const ROUNDS = 6;
let invitation = null;
let market = 1;
// "answer" or "round", if the teacher has chosen, and the round in which that was.
let chosen = {};

signInAsTeacher();

async function refresh(get) {
  invitation ??= await get("invitation");
  const [game, last] = await Promise.all([get("teacher"), get(`projector?market=${market}`)]);
  const view = !last.round ? "lobby" : last.lesson && (chosen.round === last.round ? chosen.view === "answer" : game.ended) ? "closing" : "outcome";
  $("#game").hidden = false;
  for (const name of ["lobby", "closing", "outcome"]) $(`#${name}`).hidden = name !== view;
  drawHeader(game, last, view);
  if (view === "lobby") whenChanged($("#lobby"), [game.players, game.joining], (box) => fill(box, lobby(game)));
  if (view === "closing") whenChanged($("#closing"), [last.lesson, last.rounds, game.players], (box) => fill(box, closing(game, last)));
  if (view === "outcome") drawOutcome(game, last);
}

const qr = () => h("img", { src: invitation.qr, alt: `QR code of ${invitation.link}` });

function drawHeader(game, last, view) {
  const { players, rules, ended, joining } = game;
  setClock(game);
  fill($("#round"), ended ? "The lesson is over" : [roundName(game.round, game.planned_rounds), rules.note && h("span", {}, ` ${rules.note}`)]);
  fill($("#rules"), !ended && `${game.periods.length > 1 ? "Peak load" : "Load"} ${number(Math.max(...game.load_mw), 1)} MW. ${game.sentences.join(" ")}`);
  fill($("#count"), !ended && `${players.filter((each) => each.sent).length} of ${players.length} sent`);
  const inviting = joining && !ended && view !== "lobby";
  whenChanged($("#corner"), inviting, (box) => fill(box, inviting && [qr(), h("p", {}, invitation.url.replace("http://", ""), h("br"), h("b", {}, game.code))]));
  const tab = (name, words, isShown) =>
    h("button", { "aria-pressed": String(isShown), onclick: () => ((chosen = { view: name, round: last.round }), refreshNow()) }, words);
  whenChanged($("#views"), [last.round, view], (box) =>
    fill(box, last.lesson && [tab("answer", "The answer", view === "closing"), tab("round", `Round ${last.round}`, view === "outcome")]));
}

function lobby({ title, code, joining, players }) {
  const unshown = players.length - NAMES;
  return [
    joining && qr(),
    h("div", {},
      h("h2", {}, title),
      joining
        ? [h("p", {}, "Scan, or go to ", h("b", {}, invitation.url), " with the code"), h("p", { class: "code" }, code)]
        : h("p", {}, "Joining is closed.")),
    h("p", { class: "names" },
      players.slice(-NAMES).map(({ name, sent }) => h("span", { class: sent && "done" }, sent && "✓ ", name)),
      unshown > 0 && h("b", {}, `and ${unshown} more`)),
  ];
}

const closing = (game, { lesson, rounds }) => [
  lessonAnswer(lesson),
  h("div", { class: "stage" }, roundsTable(rounds.slice(0, game.planned_rounds), true), h("div", {}, ranking(game.players))),
];

function drawOutcome(game, last) {
  fill($("#last"), headline(game, last));
  whenChanged($("#markets"), [last.markets, last.market], (box) => fill(box, last.markets.length > 1 && ["Market\u00a0", last.markets.map((each) =>
    h("button", { "aria-pressed": String(each.market === last.market), onclick: () => ((market = each.market), refreshNow()) }, each.market, !each.cleared && " ✗"))]));
  whenChanged($("#charts"), [last.posted, last.history, innerWidth, innerHeight], (box) => fill(box, charts(last, game.periods, box)));
  fill($("#side"), roundsTable(last.rounds.slice(-ROUNDS)), truthfulLine(last), verdict(last), ranking(game.players));
}

function headline({ periods }, { round, markets, market, posted, payments }) {
  const cleared = markets.filter((each) => each.cleared).length;
  if (!cleared) return `Round ${round} could not clear${markets.length > 1 ? " in any market" : ""}`;
  const where = cleared < markets.length ? `: ${markets.length - cleared} of ${markets.length} markets failed` : " cleared";
  if (!posted.cleared) return `Round ${round}${where}. Market ${market} could not clear`;
  const prices = priced(posted.prices).slice(0, 3).map((price) => `${price.words} ${priceWords(price)}`).join(", ");
  const which = markets.length > 1 ? `. Market ${market}` : "";
  const kind = payments === "pay-as-bid" ? " at the margin, but paid as bid" : "";
  return `Round ${round}${where}${which}: ${prices}${periods.length > 1 ? " (plain means)" : ""}${kind}`;
}

// Charts are drawn at the size at which they are shown, so their text is as large as the page's.
function charts({ posted, history }, periods, box) {
  const { stack, prices, truthful, frequency: loss } = posted;
  const font = parseFloat(getComputedStyle(box).fontSize);
  const width = box.clientWidth;
  const columns = Math.max(1, Math.floor(width / (15 * font)));
  const many = periods.length > 1;
  // With one period and room for one price only, the stack has energy's already.
  const room = Math.max(2, columns) - Boolean(loss);
  const shown = priced(prices ?? []).slice(0, room + (room === 1 && !many)).slice(-room);
  const count = Math.min(columns, shown.length + Boolean(loss));
  const size = [(width - (count - 1) * font) / count, 10 * font, font];
  const priceChart = ({ product, words, unit }) => {
    const of = (list) => list?.find((price) => price.product === product);
    const [played, honest] = many
      ? [prices, truthful?.prices].map((list) => of(list)?.values ?? [])
      : [(each) => each.prices, (each) => each.truthful?.prices].map((side) => history.map((each) => of(side(each))?.mean ?? null));
    const labels = many ? periods : history.map((each) => each.round);
    const series = [["Played", played, BLUE], ["Truthful", honest, GREY, "dashed"]];
    return steps(`${capital(words)}, ${unit}`, many ? "Period" : "Round", labels, series, size);
  };
  const title = `Offers${many ? ` in period ${stack.period}` : ""}, ${currency}/MWh`;
  return [
    offerStack(stack, prices?.[0].values[stack.at] ?? null, title, [width, 14 * font, font]),
    posted.cleared
      ? [h("div", { class: "small", style: `--columns: ${count}` }, shown.map(priceChart), loss?.hz.length > 0 && frequency(loss, size)), loss && safety(loss)]
      : h("p", { class: "caution" }, posted.reason, "\nNobody in this market earns anything."),
  ];
}

function safety(loss) {
  const { within_limits: safe, rocof_hz_per_s: rocof, max_rocof_hz_per_s: most, limit_hz: least, hz } = loss;
  const lowest = Math.min(...hz);
  // Games of earlier releases did not record which limit failed.
  const steep = !(loss.rocof_ok ?? (safe || rocof <= most * 1.0001));
  const deep = !(loss.deviation_ok ?? (safe || (steep && lowest >= least)));
  const slope = `falls at ${number(rocof ?? 0, 3)} Hz/s (limit ${most})`;
  const depth = lowest < least || !deep ? `drops to ${number(lowest, 2)} Hz (limit ${number(least, 2)})` : `goes on to drop below ${number(least, 2)} Hz`;
  const facts = [(safe || steep) && slope, (safe || deep) && depth].filter(Boolean).join(" and ");
  return h("p", {}, h("b", { class: safe ? "" : "bad" }, safe ? "Safe. " : "Unsafe. "), rocof === null ? "There is no inertia." : `Frequency ${facts}.`);
}

function truthfulLine({ round, rounds }) {
  const paid = rounds.at(-1).truthful_load_payment;
  return paid !== null && h("p", {}, `On truthful offers, load would have paid ${dollars(paid)} in round ${round}.`);
}

function verdict({ players, judged, searching, regretting }) {
  if (!players) return null;
  if (searching) return h("p", {}, `Still searching for better offers: ${players - searching} of ${players} done`, regretting > 0 && `, ${regretting} found so far`, "…");
  const unjudged = judged < players && ` For ${players - judged} the solver gave no answer.`;
  return h("p", {}, regretting ? `Not an equilibrium: ${regretting} of ${players} had a better offer.` : "No player had a better offer among those tried.", unjudged);
}

function ranking(players) {
  const place = (gain) => 1 + players.filter((other) => other.gain > gain + 0.005).length;
  const rows = ranked(players).slice(0, LEADERS).map(({ name, firm, gain }) => [[`${place(gain)}. ${name} `, h("span", { class: "note" }, firm)], signed(gain)]);
  return players.length > 0 && h("div", { id: "ranking" }, h("h3", {}, "Profit above the truthful market's"), table(null, rows));
}

const refreshNow = poll(refresh);
addEventListener("resize", refreshNow);
