// What passes between the main thread and the one that owns the database.
import { messageOf, Refusal, type RefusalCode, SetupError } from "../../errors.js";
import { LeaseNotFoundError } from "../../leases/lease.js";
import type { Store } from "../store.js";

export type Method = Exclude<keyof Store, "join">;
export type ThreadCall = [id: number, method: Method, ...args: unknown[]];
export type ThreadReply = [id: number, error: SentError | undefined, ...result: unknown[]];

/** The reply with this id tells whether the database could be opened. */
export const OPEN_ID = 0;

/** Cloning would keep an error's message and lose its class. */
type SentError =
  | { readonly type: "refusal"; readonly code: RefusalCode; readonly message: string }
  | { readonly type: "not-found"; readonly id: string }
  | { readonly type: "setup" | "other"; readonly message: string };

export function packError(error: unknown): SentError {
  if (error instanceof Refusal) return { type: "refusal", code: error.code, message: error.message };
  if (error instanceof LeaseNotFoundError) return { type: "not-found", id: error.id };
  return { type: error instanceof SetupError ? "setup" : "other", message: messageOf(error) };
}

export function unpackError(error: SentError): Error {
  if (error.type === "refusal") return new Refusal(error.code, error.message);
  if (error.type === "not-found") return new LeaseNotFoundError(error.id);
  return error.type === "setup" ? new SetupError(error.message) : new Error(error.message);
}
