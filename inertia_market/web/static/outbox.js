// A user's actions on their way to the game: one at a time, in order, and kept through a reload.
import { h } from "./page.js";
import { api, randomKey, session } from "./game.js";

export class Outbox {
  // `onAnswer(action, answer)` follows each that is saved, and `onChange` any change at all.
  constructor(name, onAnswer, onChange) {
    Object.assign(this, { name, onAnswer, onChange });
    this.waiting = JSON.parse(sessionStorage[name] ?? "[]");
    // Since the user last acted. One that was refused has its `refusal`.
    this.answered = [];
    this.retrying = false;
    if (this.waiting.length) this.deliver();
  }

  // An action has `words`, a `path`, and perhaps a `body`, a `method` and the `round` that it is for.
  // With `needsEarlier` it is not sent if one that waited before it is refused.
  add(action) {
    const content = ({ path, round, body }) => JSON.stringify([path, round, body]);
    if (this.waiting.length && content(this.waiting.at(-1)) === content(action)) return;
    if (!this.waiting.length) this.answered = [];
    this.waiting.push({ method: "POST", ...action, key: randomKey(), token: session.token });
    this.changed();
    if (this.waiting.length === 1) this.deliver();
  }

  refuse(action, refusal) {
    this.answered = [{ ...action, refusal }];
    this.onChange();
  }

  async deliver() {
    while (this.waiting.length) {
      const [action] = this.waiting;
      const { path, round, body, method, key, token } = action;
      const onRetry = () => ((this.retrying = true), this.onChange());
      let answer;
      try {
        if (action.needsEarlier && this.refused.length) throw new Error("What came before it was refused.");
        answer = await api(round ? `${path}?round=${round}` : path, { method, body, key, token, onRetry });
      } catch (error) {
        Object.assign(action, { refusal: error.message, status: error.status });
      }
      this.retrying = false;
      this.answered.push(this.waiting.shift());
      if (!action.refusal) this.onAnswer(action, answer);
      this.changed();
    }
  }

  changed() {
    sessionStorage[this.name] = JSON.stringify(this.waiting);
    this.onChange();
  }

  get refused() {
    return this.answered.filter((action) => action.refusal);
  }

  // A line for each action that is refused, and for each that is waiting.
  lines() {
    const why = this.retrying ? " There is no answer yet. Keep this page open: it is trying again." : "";
    return [
      this.refused.map(({ words, refusal }) => h("p", { class: "caution" }, h("b", {}, "Refused: "), `${words}. ${refusal}`)),
      this.waiting.map(({ words }, at) => h("p", { class: why ? "caution" : "note" }, h("b", {}, "Waiting: "), `${words}.`, !at && why)),
    ];
  }
}
