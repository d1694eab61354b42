export type TypedRouterOptionsErrorCode =
  | "invalid_options"
  | "invalid_observer"
  | "invalid_max_handlers"
  | "invalid_concurrency"
  | "invalid_dispatch_id_factory"
  | "invalid_filter"
  | "invalid_handler"
  | "invalid_priority";

/** A bad argument to the router or to a filter, thrown by the call that passed it. */
export class TypedRouterOptionsError extends Error {
  override readonly name = "TypedRouterOptionsError";

  constructor(
    readonly code: TypedRouterOptionsErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function check(condition: unknown, code: TypedRouterOptionsErrorCode, message: string): asserts condition {
  if (!condition) throw new TypedRouterOptionsError(code, message);
}

export function checkOptions(options: unknown): void {
  const prototype = typeof options === "object" && options !== null ? Object.getPrototypeOf(options) : undefined;
  check(prototype === null || prototype === Object.prototype, "invalid_options", "options must be a plain object");
}
