import type { TypedUpdate } from "../updates/update.js";
import { DEFAULT_MAX_HANDLERS_PER_DISPATCH, type DispatchReport, dispatch, type RouterObserver } from "./dispatch.js";
import { check, checkOptions } from "./errors.js";
import { type Registrar, Registrations } from "./registrations.js";

export interface TypedRouterOptions {
  /** Whether matching handlers run one after another (the default) or start together. */
  readonly concurrency?: "sequential" | "parallel";
  /** Matches beyond this many are skipped. */
  readonly maxHandlersPerDispatch?: number;
  readonly observer?: RouterObserver;
  /** A random UUID is used without one, and whenever it throws or returns no string. */
  readonly dispatchIdFactory?: () => string;
}

const HOOKS = ["onBeforeDispatch", "onHandlerMatch", "onHandlerError", "onAfterDispatch"] as const;

/** Routes updates to handlers by filter. It needs no server, stores nothing and never retries. */
export class TypedRouter implements Registrar {
  readonly #registrations = new Registrations();
  readonly #parallel: boolean;
  readonly #maxHandlers: number;
  readonly #observers: readonly RouterObserver[];
  readonly #dispatchIdFactory: (() => string) | undefined;

  constructor(options: TypedRouterOptions = {}) {
    checkOptions(options);
    const { concurrency = "sequential", observer = {}, dispatchIdFactory } = options;
    const { maxHandlersPerDispatch: maxHandlers = DEFAULT_MAX_HANDLERS_PER_DISPATCH } = options;
    const isObject = typeof observer === "object" && observer !== null && !Array.isArray(observer);
    check(isObject, "invalid_observer", "observer must be an object");
    for (const hook of HOOKS) {
      check(isOptionalFunction(observer[hook]), "invalid_observer", `observer.${hook} must be a function`);
    }
    check(
      Number.isInteger(maxHandlers) && maxHandlers > 0,
      "invalid_max_handlers",
      "maxHandlersPerDispatch must be a positive integer",
    );
    check(
      concurrency === "sequential" || concurrency === "parallel",
      "invalid_concurrency",
      'concurrency must be "sequential" or "parallel"',
    );
    check(isOptionalFunction(dispatchIdFactory), "invalid_dispatch_id_factory", "dispatchIdFactory must be a function");
    this.#parallel = concurrency === "parallel";
    this.#maxHandlers = maxHandlers;
    this.#observers = [observer];
    this.#dispatchIdFactory = dispatchIdFactory;
  }

  readonly on: Registrar["on"] = (...args) => this.#registrations.add("on", args).handle;
  readonly use: Registrar["use"] = (...args: unknown[]) => this.#registrations.add("use", args).handle;
  readonly fallback: Registrar["fallback"] = (...args) => this.#registrations.add("fallback", args).handle;

  /** How many handlers, middleware and fallbacks are registered. */
  get handlerCount(): number {
    return this.#registrations.size;
  }

  /** Unregisters everything. */
  clear(): void {
    this.#registrations.clear();
  }

  /** Runs the registrations as they stand now. Never throws or rejects: errors are in the report. */
  dispatch(update: TypedUpdate): Promise<DispatchReport> {
    const snapshot = this.#registrations.snapshot();
    const dispatchId = this.#createDispatchId();
    return dispatch(snapshot, update, {
      dispatchId,
      parallel: this.#parallel,
      maxHandlers: this.#maxHandlers,
      observers: this.#observers,
      invoke({ run, handle: { registrationIndex } }, next) {
        const ctx = { update, registrationIndex, dispatchId };
        return next ? run(ctx, next) : run(ctx);
      },
    });
  }

  #createDispatchId(): string {
    try {
      const id = this.#dispatchIdFactory?.();
      if (typeof id === "string") return id;
    } catch {
      // The update matters more than the form of its id.
    }
    return crypto.randomUUID();
  }
}

function isOptionalFunction(value: unknown): boolean {
  return value === undefined || typeof value === "function";
}
