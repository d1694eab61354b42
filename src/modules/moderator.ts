import { check, checkOptions } from "../router/errors.js";
import { anyUpdate, checkFilter, type Filter } from "../router/filter.js";
import type { Update } from "../updates/update.js";
import type { AuthorizeOptions, Decide } from "./define.js";

export interface Moderator {
  readonly name: string;
  readonly filter: Filter<Update>;
  readonly decide: Decide;
  readonly timeoutMs: number | undefined;
}

/** From the arguments of `app.authorize`, which may come from plain JavaScript. */
export function toModerator(module: string, args: readonly unknown[]): Moderator {
  const [filter, decide, options = {}] =
    typeof args[0] === "function" && typeof args[1] !== "function" ? [anyUpdate, ...args] : args;
  checkFilter(filter);
  check(typeof decide === "function", "invalid_handler", "authorize() takes a function that returns a verdict");
  checkOptions(options);
  // Both fields are checked next.
  const { timeoutMs, name = filter.describe() } = options as AuthorizeOptions;
  check(
    timeoutMs === undefined || (Number.isFinite(timeoutMs) && timeoutMs > 0),
    "invalid_options",
    "timeoutMs must be a positive number",
  );
  check(typeof name === "string" && name, "invalid_options", "name must be a non-empty string");
  // The filter admits only updates of the type that the function was written for.
  return { name: `${module}:${name}`, filter, decide: decide as Decide, timeoutMs };
}
