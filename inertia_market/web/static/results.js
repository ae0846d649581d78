// What a player is told of the rounds that have cleared.
import { currency, h } from "./page.js";
import { amounts, capital, dollars, priced, priceWords, table } from "./game.js";
import { BLUE, steps } from "./charts.js";

export const CHART = [340, 160, 14];
// What a line of the statement means, where its name does not say.
const MEANINGS = {
  "Made whole": "Made whole: the market repaid the loss that your offer showed, at the costs that you asked.",
  "Paid for reserve": "Reserve is capacity kept free to make up for errors in the wind forecast.",
  "Paid for inertia": "Inertia is the spinning energy that slows a fall in frequency.",
  "Paid, vcg": "VCG pays your offer, and what the others would have cost beyond it without you.",
  "Paid, two-settlement": "Your award is paid a day ahead, and any difference at real-time prices.",
  Penalties: "Penalties are for energy or inertia that you sold and did not have.",
  Contracts: "Contracts pay their agreed price less the market's, on energy that was sold ahead.",
};

export const isSearching = (round) => !("tried" in round && "truth_profit" in round);

// `next` is the button that leads on.
export function results(rounds, market, next) {
  if (!rounds.length) return h("p", {}, "No round of yours has been cleared yet.");
  const last = rounds.at(-1);
  return [
    h("p", { class: "lead" }, last.cleared
      ? `Round ${last.round}: you ${last.profit <= -0.005 ? "lost" : "earned"} ${dollars(Math.abs(last.profit))}.`
      : `Round ${last.round} could not clear, so nobody earned anything.`),
    h("p", { class: "note" }, last.sent ? `Your offer: ${last.offer_words}.` : "No offer of yours had arrived, so you offered your true costs."),
    last.reason && h("p", { class: "caution" }, last.reason),
    last.timed_out && h("p", { class: "caution" }, "The search stopped at its time limit, so a cheaper schedule may exist."),
    (last.why ?? []).map((sentence) => h("p", {}, sentence)),
    last.safe === false && h("p", { class: "caution" }, "This schedule was unsafe: after a sudden loss of power, the frequency would leave its limits."),
    last.cleared && statement(last),
    hindsight(last),
    next,
    last.cleared && prices(last.prices, market),
    h("h3", {}, "Your rounds"),
    table(["Round", `Energy, ${currency}/MWh`, "Profit"], rounds.map((each) => [
      [`${each.round}. `, h("span", { class: "note" }, each.offer_words)],
      each.cleared ? dollars(each.prices[0].mean) : "failed",
      dollars(each.profit),
    ])),
  ];
}

// Rounds that an earlier release cleared have no `costs`.
function statement({ lines, costs, profit }) {
  const split = (label) => label.startsWith("True ") && costs?.map(([part, amount]) => [amount < 0 ? `True cost of ${part.toLowerCase()}` : part, amount]);
  const rows = lines.flatMap((line) => split(line[0]) || [line]);
  if (rows.length && !lines.some(([label]) => /^(Paid|Charged)/.test(label))) rows.unshift(["Paid for what you sold", 0]);
  return [
    h("div", { class: "sum" }, table(null, [...rows, ["Profit", profit]].map(([label, amount]) => [label, dollars(amount)]))),
    lines.map(([label]) => MEANINGS[label] && h("p", { class: "note" }, MEANINGS[label])),
  ];
}

function hindsight(last) {
  const waiting = (key, draw) => (key in last ? draw() : ["…", "still working it out"]);
  const best = () => !last.tried ? ["Unknown", "the solver gave no answer"]
    : [dollars(last.best_profit), last.best_profit > last.profit ? last.best_offer_words : `none of ${last.tried} tried beat yours`];
  return [
    h("h3", {}, "Had you alone offered otherwise"),
    amounts(
      ["The truth", ...waiting("truth_profit", () => [last.truth_profit === null ? "Unknown" : dollars(last.truth_profit), "your true costs and limits"])],
      ["Best in hindsight", ...waiting("tried", best)],
    ),
    h("p", { class: "note" }, "Had everyone told the truth, your profit would be ",
      h("span", { class: "unbroken" }, dollars(last.truthful_profit)), ". The ranking is by how far you beat that."),
  ];
}

function prices(list, { periods, buses }) {
  const [energy] = list;
  const over = [periods.length > 1 && "periods", buses > 1 && "buses"].filter(Boolean).join(" and ");
  return [
    h("h3", {}, over ? "Mean prices" : "Prices"),
    table(null, priced(list).map((price) => [capital(price.words), priceWords(price)])),
    over && h("p", { class: "note" }, `Plain means over the ${over}, not weighted by load.`),
    periods.length > 1 && steps(`Energy price, ${energy.unit}`, "Period", periods, [["", energy.values, BLUE]], CHART),
  ];
}
