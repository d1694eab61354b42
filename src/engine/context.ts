import type { Logger } from "pino";
import type { DispatchId, LeaseId } from "../leases/lease.js";
import type { HandlerContext } from "../modules/define.js";
import type { Claim } from "../store/store.js";
import type { TypedUpdate } from "../updates/update.js";

export interface ContextOwner {
  readonly claim: Claim;
  readonly signal: AbortSignal;
  logFor(handler: string): Logger;
}

/** A handler's `ctx`. The logger and the signal are costly and seldom used, so they are made on demand. */
export class Context implements HandlerContext {
  readonly leaseId: LeaseId;
  readonly dispatchId: DispatchId;
  readonly attempt: number;
  readonly #owner: ContextOwner;
  readonly #handler: string;
  #log: Logger | undefined;

  constructor(
    owner: ContextOwner,
    handler: string,
    readonly update: TypedUpdate,
    readonly registrationIndex: number,
  ) {
    this.#owner = owner;
    this.#handler = handler;
    this.leaseId = owner.claim.leaseId;
    this.dispatchId = owner.claim.dispatchId;
    this.attempt = owner.claim.attempt;
  }

  get log(): Logger {
    this.#log ??= this.#owner.logFor(this.#handler);
    return this.#log;
  }

  get signal(): AbortSignal {
    return this.#owner.signal;
  }
}
