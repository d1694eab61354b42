import type { Logger } from "pino";
import { isPermanent, messageOf } from "../errors.js";
import type { Failure, Outcome } from "../leases/attempts.js";
import type { Registry } from "../modules/registry.js";
import { DEFAULT_MAX_HANDLERS_PER_DISPATCH, dispatch } from "../router/dispatch.js";
import type { Next, Registration } from "../router/registrations.js";
import type { Claim, ProgressNote, Settlement, Store } from "../store/store.js";
import { logObserver, metricsObserver } from "../telemetry/observers.js";
import { keptMessage, type Telemetry } from "../telemetry/telemetry.js";
import type { TypedUpdate } from "../updates/update.js";
import { Context, type ContextOwner } from "./context.js";
import { type RetryPolicy, retryDelayMs } from "./retry.js";

export interface AttemptParts {
  readonly store: Store;
  readonly registry: Registry;
  readonly telemetry: Telemetry;
  readonly settings: RetryPolicy;
}

/** A handler or middleware that the router is waiting for. */
interface Waiter {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** One dispatch of one claimed lease: the router, with progress and a way to give up added around each handler. */
export class Attempt implements ContextOwner {
  readonly startedAt = performance.now();
  readonly #progress: Map<string, "done" | "stop">;
  #savedProgress: number;
  /** Outermost first. */
  readonly #waiters = new Set<Waiter>();
  #controller: AbortController | undefined;
  #aborted: { readonly released: boolean } | undefined;

  constructor(
    readonly claim: Claim,
    private readonly parts: AttemptParts,
  ) {
    this.#progress = new Map(claim.progress);
    this.#savedProgress = this.#progress.size;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  logFor(handler: string): Logger {
    const { leaseId, dispatchId, attempt } = this.claim;
    return this.parts.telemetry.log.child({ leaseId, dispatchId, attempt, handler });
  }

  /** Never rejects. */
  async run(): Promise<Settlement> {
    const { registry, telemetry } = this.parts;
    const { leaseId, dispatchId, attempt } = this.claim;
    let update: TypedUpdate;
    try {
      update = JSON.parse(this.claim.updateJson);
    } catch {
      const failures = [{ handler: null, message: "The stored update is damaged" }];
      return { ...this.#note(), outcome: { type: "failed", failures, retryInMs: null } };
    }
    const observed = { leaseId, attempt, nameOf: registry.nameOf };
    const { errors } = await dispatch(registry.snapshot(), update, {
      dispatchId,
      parallel: false,
      maxHandlers: DEFAULT_MAX_HANDLERS_PER_DISPATCH,
      observers: [logObserver(telemetry.log, observed), metricsObserver(telemetry.metrics, observed)],
      invoke: (registration, next) => this.#invoke(registration, update, next),
    });
    return { ...this.#note(), outcome: this.#outcome(errors) };
  }

  /**
   * Ends the dispatch now, with `reason` as the error of whatever is running; that code is told, but cannot be stopped.
   * A `released` attempt is handed back rather than failed.
   */
  abort(reason: Error, released: boolean): void {
    if (this.#aborted) return;
    this.#aborted = { released };
    const outer = [...this.#waiters];
    outer.pop()?.reject(reason);
    for (const waiter of outer) waiter.resolve(undefined);
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }

  #invoke(registration: Registration, update: TypedUpdate, next: Next | undefined): unknown {
    if (this.#aborted) return "stop";
    const name = this.parts.registry.nameOf(registration.handle.id);
    // Middleware is never in the progress: a guard has to run every time.
    const earlier = next ? undefined : this.#progress.get(name);
    if (earlier) return earlier;
    return new Promise((resolve, reject) => {
      const waiter = { resolve, reject };
      this.#waiters.add(waiter);
      this.#call(registration, name, update, next, waiter);
    });
  }

  async #call(
    { run, handle }: Registration,
    name: string,
    update: TypedUpdate,
    next: Next | undefined,
    waiter: Waiter,
  ) {
    try {
      if (this.#progress.size > this.#savedProgress) await this.#saveProgress();
      if (this.#aborted) return;
      const ctx = new Context(this, name, update, handle.registrationIndex);
      const result = await (next ? run(ctx, next) : run(ctx));
      if (!next && !this.#aborted) this.#progress.set(name, result === "stop" ? "stop" : "done");
      // Middleware around it may have long work left, in which a crash must not cost this success.
      if (!next && this.#waiters.size > 1) setImmediate(() => this.#waiters.size > 0 && this.#saveProgress());
      waiter.resolve(result);
    } catch (error) {
      waiter.reject(error);
    } finally {
      this.#waiters.delete(waiter);
    }
  }

  /** Before the next handler starts, so that a crash in it does not repeat the ones before it. */
  async #saveProgress(): Promise<void> {
    if (this.#savedProgress === this.#progress.size || this.#aborted) return;
    this.#savedProgress = this.#progress.size;
    // If the store is down, the progress goes with the settlement instead.
    const isHeld = await this.parts.store.saveProgress(this.#note()).catch(() => true);
    if (!isHeld && this.#waiters.size > 0) this.abort(new Error("The lease is no longer this worker's"), true);
  }

  #note(): ProgressNote {
    return { leaseId: this.claim.leaseId, token: this.claim.attempt, progress: [...this.#progress] };
  }

  #outcome(errors: readonly { handleId: symbol; error: unknown }[]): Outcome {
    if (errors.length === 0 && !this.#aborted) return { type: "succeeded" };
    const { registry, telemetry, settings } = this.parts;
    const failures = errors.map(
      ({ handleId, error }): Failure => ({
        handler: registry.nameOf(handleId),
        message: keptMessage(messageOf(error), telemetry),
      }),
    );
    if (errors.some(({ error }) => isPermanent(error))) return { type: "failed", failures, retryInMs: null };
    if (this.#aborted?.released) return { type: "released", failures };
    return { type: "failed", failures, retryInMs: retryDelayMs(settings, this.claim.countedAttempts, Math.random()) };
  }
}
