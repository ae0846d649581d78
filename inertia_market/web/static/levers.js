// The fields of a player's offer, and what an offer does, in words.
import { h, percent, withCurrency } from "./page.js";
import { capital, dollars, number } from "./game.js";

// Each lever's label, its name within a sentence, its range in percent, and what it does.
const SLIDERS = {
  markup: ["Markup on your costs", "markup", -50, 300, "Ask this much above your true costs. Ask too much, and a rival sells instead."],
  withhold: ["Capacity withheld", "withhold", 0, 100, "Keep this part of your capacity out of the market."],
  inertia: ["Inertia claimed, above the truth", "inertia claimed", -100, 100],
  forecast: ["Forecast claimed, above the truth", "forecast claimed", -100, 100],
  error: ["Forecast error claimed, above the truth", "forecast error claimed", -100, 100],
};
const BUYERS_MARKUP = ["Value claimed, above the truth", "markup", -100, 50, "Below zero, you bid less than the energy is worth to you."];
const UNITS_LISTED = 4;

// An offer without what is truthful, in one order.
export const given = (offer) =>
  Object.fromEntries(Object.entries(offer).filter(([, value]) => value && JSON.stringify(value) !== "{}").sort(([a], [b]) => (a < b ? -1 : 1)));

export const underCap = (offer, cap) => given(cap === null ? offer : { ...offer, markup: Math.min(offer.markup ?? 0, cap), add: null });

export function withLever(offer, name, value) {
  const [field, product] = name.split(/\.(.*)/);
  return given({ ...offer, [field]: product ? given({ ...offer.add, [product]: value }) : value });
}

// All of it, even what the page has no field for.
export function offerWords(offer, services) {
  const words = [
    ...Object.entries(SLIDERS).map(([name, [, brief]]) => offer[name] && `${brief} ${percent(offer[name])}`),
    offer.self_commit && "stay on whatever the price",
    ...Object.entries(offer.add ?? {}).map(([product, amount]) => `${withCurrency(amount)} more for ${services[product]?.words ?? product}`),
  ].filter(Boolean);
  if (!words.length) return "your true costs and limits";
  return words.join(", ") + (offer.periods ? `, only in period ${offer.periods.join(", ")}` : "");
}

export function leverFields(offer, units, { levers, rules, services }) {
  return levers.flatMap((name) => {
    if (name === "self_commit") return { kind: "switch", name, label: "Stay on, whatever the price", value: Boolean(offer[name]) };
    if (name === "add" && rules.max_markup === null) {
      return Object.entries(services).map(([product, { words, unit }]) =>
        ({ kind: "number", name: `add.${product}`, label: `Ask more for ${words}, ${unit}`, value: offer.add?.[product] ?? null }));
    }
    if (!SLIDERS[name]) return [];
    const buys = name === "markup" && units.every((unit) => unit.kind === "demand");
    const [label, , from, to, note] = buys ? BUYERS_MARKUP : SLIDERS[name];
    const cap = name === "markup" ? rules.max_markup : null;
    const value = offer[name] ?? 0;
    const whole = Array.from({ length: to - from + 1 }, (_, at) => (from + at) / 100);
    const stops = [...new Set([...whole, value, cap ?? 0])].filter((stop) => stop <= (cap ?? Infinity)).sort((a, b) => a - b);
    return { kind: "slider", name, label, note, value, stepped: true, options: stops.map((stop) => [stop, percent(stop)]) };
  });
}

export function effects(offer, units) {
  const lines = units.map((unit) => h("p", {}, effect(offer, unit)));
  return lines.length > UNITS_LISTED ? h("div", { class: "many" }, lines) : lines;
}

function effect({ markup = 0, withhold = 0, forecast = 0 }, unit) {
  const { name, kind } = unit;
  const most = (series, plain) => (series ? Math.max(...series.map((value) => value ?? plain)) : plain) * (1 - withhold);
  const mw = (amount, series) => `${series?.length > 1 ? "up to " : ""}${number(amount, 1)} MW`;
  const price = (cost, word = "cost") => [h("b", {}, `${dollars(cost * (1 + markup))}/MWh`), ` (${word} ${dollars(cost)}).`];
  if (withhold === 1) return `${name} offers no energy${kind === "generator" && unit.p_min_mw > 0 && !unit.must_run ? ", and stays off" : ""}.`;
  if (kind === "storage") return [`${name} offers ${mw(most(null, unit.discharge_max_mw))} from its store at `, price(unit.discharge_cost)];
  if (kind === "wind") return `${name} offers ${mw(most(unit.wind_power, 0) * (1 + forecast), unit.wind_power)} of wind, at no cost.`;
  if (kind === "demand") return [`${name} bids for ${mw(most(unit.demand_max, unit.max_mw), unit.demand_max)} at ${unit.slope ? "up to " : ""}`, price(unit.value, "value")];
  if (kind !== "generator") return `${capital(kind)} ${name} offers ${percent(1 - withhold)} of its capacity.`;
  const offered = most(unit.generator_max, unit.p_max_mw);
  if (offered < unit.p_min_mw - 1e-6 && !unit.generator_min && !unit.must_run) {
    return [h("b", {}, `${name} cannot run, and stays off: `), `the ${mw(offered)} left is below its least output of ${mw(unit.p_min_mw)}.`];
  }
  const start = `${name} offers ${mw(offered, unit.generator_max)}`;
  if (unit.cost_curves || unit.generator_cost) return [`${start} at `, h("b", {}, percent(1 + markup)), " of its true costs."];
  const running = unit.no_load_cost > 0 && ` It also asks ${dollars(unit.no_load_cost * (1 + markup))} an hour for being on.`;
  return [`${start} ${unit.quadratic_cost ? "from" : "at"} `, price(unit.linear_cost), running];
}
