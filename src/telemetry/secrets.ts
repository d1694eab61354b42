import { unescape as unescapeQuery } from "node:querystring";

/** A shorter one would match ordinary text. */
const SHORTEST_REDACTED = 8;
const SECRET_VARIABLE = /(SECRET|TOKEN|PASSWORD|API_KEY)(_PREVIOUS)?$/;

/** The secrets that this process knows, so that they can be taken out of any text that it keeps or shows. */
export class Secrets {
  readonly #forms = new Set<string>();
  #pattern: RegExp | undefined;

  add(secret: string): void {
    const text = secret.trim();
    if (text.length < SHORTEST_REDACTED) return;
    for (const form of [text, JSON.stringify(text).slice(1, -1), encodeURIComponent(text.toWellFormed())]) {
      this.#forms.add(form);
    }
    const longestFirst = [...this.#forms].sort((a, b) => b.length - a.length);
    this.#pattern = new RegExp(longestFirst.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|"), "g");
  }

  /** Handlers have secrets of their own, and their errors are logged and stored. */
  addByName(env: NodeJS.ProcessEnv): void {
    for (const [name, value] of Object.entries(env)) if (value && SECRET_VARIABLE.test(name)) this.add(value);
  }

  addPasswordOf(url: string | undefined): void {
    const [, password] = /^\w+:\/\/[^:/]*:(.*)@/.exec(url ?? "") ?? [];
    if (password) for (const form of [password, unescapeQuery(password)]) this.add(form);
  }

  redact(text: string): string {
    return this.#pattern ? text.replace(this.#pattern, "[redacted]") : text;
  }
}
