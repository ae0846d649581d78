import { $, fill, h, percent, showForm } from "./page.js";
import { api, dollars, lessonAnswer, poll, roundName, roundsTable, setClock, signed, signInAsTeacher, table, whenChanged } from "./game.js";
import { Outbox } from "./outbox.js";

// After a round changes, its buttons rest this long: a press so soon was meant for the one before.
const REST_MS = 1000;
let game = null;
let invitation = null;
let last = null;
let resting = false;
let exporting = null;

signInAsTeacher();
const refreshNow = poll(refresh);
const outbox = new Outbox("teacher's actions", saved, draw);

async function refresh(get) {
  invitation ??= await get("invitation");
  const now = await get("teacher");
  if (now.version !== last?.version) last = { ...(await get("projector")), version: now.version };
  update(now);
}

function saved({ path }, answer) {
  if (path === "clear") rest();
  else update(answer);
  refreshNow();
}

function update(now) {
  if (game && now.round !== game.round) rest();
  game = now;
  draw();
}

function rest() {
  clearTimeout(resting);
  resting = setTimeout(() => ((resting = false), draw()), REST_MS);
}

const waitingAt = (...paths) => outbox.waiting.filter(({ path }) => paths.includes(path));

function draw() {
  // What was saved is old news once another round is open.
  const done = outbox.answered.filter(({ refusal, opens }) => !refusal && opens === game?.round);
  whenChanged($("#actions"), [done, outbox.refused, outbox.waiting, outbox.retrying], (box) =>
    fill(box, done.map(({ words }) => h("p", { class: "note" }, h("b", {}, "Saved: "), `${words}.`)), outbox.lines()));
  if (!game || !last) return;
  $("#game").hidden = false;
  whenChanged($("#title"), [game.title, game.code], (title) => {
    fill(title, game.title);
    fill($("#invitation"), "Players join at ", h("b", {}, invitation.url), " with the code ", h("b", {}, game.code), ".",
      /^(localhost|127\.|\[::1\])/.test(location.hostname) &&
        h("span", { class: "note" }, h("br"), "Phones cannot reach that address. Start with --host 0.0.0.0, and open this page by the computer's address on the network."));
  });
  drawRound();
  drawRules();
  drawPlayers();
  whenChanged($("#last"), last, (box) => fill(box, roundsSoFar()));
}

function drawRound() {
  const { round, players, ended, searching } = game;
  const busy = game.clearing || Boolean(resting) || waitingAt("clear", "redo").length > 0;
  setClock(game);
  fill($("#round"), ended ? "The lesson is over" : roundName(round, game.planned_rounds));
  fill($("#note"), ended ? "The projector and the phones show its answer." : game.rules.note);
  Object.assign($("#warning"), { hidden: !game.warning, textContent: game.warning });
  fill($("#count"), !ended && (players.length ? `${players.filter((each) => each.sent).length} of ${players.length} have sent an offer.` : "Nobody has joined yet."));
  fill($("#running"), exporting, game.trying_rules && "Checking that these rules can clear… ",
    searching > 0 && `Hindsight is still being worked out for ${searching} ${searching > 1 ? "results" : "result"}. The export marks those as still running.`);
  whenChanged($("#clear"), round, (button) => (fill(button, `Clear round ${round}`), fill($("#redo"), `Redo round ${round - 1}`)));
  Object.assign($("#clear"), { disabled: busy, hidden: ended });
  Object.assign($("#extra"), { disabled: busy, hidden: !ended });
  Object.assign($("#redo"), { disabled: busy, hidden: round === 1 });
  $("#timers").hidden = ended;
  for (const button of $("#timers").children) button.disabled = busy;
  $("#stop").hidden = game.seconds_left === null;
}

// A field shows what was chosen while that waits, and says that it is not saved.
function withWaiting(field, path) {
  const action = waitingAt(path).findLast(({ body }) => field.name in body);
  return action ? { ...field, value: action.body[field.name], note: outbox.retrying ? "Not saved yet." : field.note } : field;
}

function drawRules() {
  fill($("#rules-title"), game.ended ? "Rules for an extra round" : `Rules for round ${game.round}`);
  showForm($("#rules"), game.form.map((field) => withWaiting(field, "rules")), (name, value) => {
    const { kind, label, options } = game.form.find((field) => field.name === name);
    const choice = options?.find(([option]) => option === value)[1];
    const typed = value === null ? "blank" : kind === "percent" ? percent(value) : value;
    const words = `${label}: ${choice ?? (kind === "switch" ? (value ? "on" : "off") : typed)}, for round ${game.round}`;
    act({ words, path: "rules", round: game.round, body: { [name]: value } });
  });
}

function drawPlayers() {
  const { players } = game;
  const joining = { kind: "switch", name: "open", label: "New players may join", value: game.joining };
  showForm($("#joining"), [withWaiting(joining, "joining")], (_, open) => act({ words: `${open ? "Open" : "Close"} joining`, path: "joining", body: { open } }));
  whenChanged($("#players"), players, (box) => fill(box, players.length > 0 && [
    table(["Name", "Firm", "Sent", "Profit", "Against truth", ""], players.map(({ id, name, market, firm, sent, profit, gain }) => [
      name,
      players.at(-1).market > 1 ? `${firm}, market ${market}` : firm,
      sent ? "✓" : "–",
      dollars(profit),
      signed(gain),
      h("button", { "aria-label": `Remove ${name}`, onclick: () => confirm(`Remove ${name}?`) && act({ words: `Remove ${name}`, path: `players/${id}`, method: "DELETE" }) }, "Remove"),
    ])),
    h("p", { class: "note" }, "The ranking is by “Against truth”: profit above what the firm earns when everyone offers its true costs."),
  ]));
}

function roundsSoFar() {
  if (!last.round) return null;
  const failed = last.markets.filter((each) => !each.cleared).map((each) => each.market);
  return [
    failed.length > 0 && h("p", { class: "caution" }, `In round ${last.round}, market ${failed.join(", ")} could not clear. The projector's page has the reason.`),
    last.lesson && lessonAnswer(last.lesson),
    h("h2", {}, "Rounds so far"),
    roundsTable(last.rounds, true),
  ];
}

// `opens` is the round that is open after it.
const act = (action) => outbox.add({ opens: game.round, ...action });

// A round must not clear under other rules than those on the screen.
function underShownRules(action) {
  const unread = $("#rules input:invalid");
  if (unread) outbox.refuse(action, `${unread.labels[0].textContent} cannot be read. Correct it first.`);
  else act({ ...action, round: game.round, needsEarlier: true });
}

fill($("#timers"), "Or clear it in",
  [[30, "30 s"], [60, "1 min"], [120, "2 min"], [300, "5 min"]].map(([seconds, time]) =>
    h("button", { onclick: () => underShownRules({ words: `Clear round ${game.round} in ${time}`, path: "timer", body: { seconds } }) }, time)),
  h("button", { id: "stop", onclick: () => act({ words: "Stop the timer", path: "timer", round: game.round, body: { seconds: null } }) }, "Stop the timer"));
$("#clear").onclick = () => underShownRules({ words: `Clear round ${game.round}`, path: "clear", opens: game.round + 1 });
$("#extra").onclick = () => {
  rest(); // Clear takes this button's place
  act({ words: "Open an extra round", path: "rules", round: game.round, body: { note: "After the lesson." } });
};
$("#redo").onclick = () => {
  const round = game.round - 1;
  if (confirm(`Drop the results of round ${round}, and open it again?`)) act({ words: `Redo round ${round}`, path: "redo", round, opens: round });
};
$("#export").onclick = async () => {
  $("#export").disabled = true;
  exporting = "Waiting for the export… ";
  draw();
  try {
    h("a", { href: URL.createObjectURL(await api("export.csv")), download: "game.csv" }).click();
  } catch (error) {
    outbox.refuse({ words: "Export CSV" }, error.message);
  }
  exporting = null;
  $("#export").disabled = false;
  draw();
};
