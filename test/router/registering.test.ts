import { expect, it } from "vitest";
import { anyUpdate, message, TypedRouter, TypedRouterOptionsError } from "../../src/index.js";
import { textUpdate } from "../support/updates.js";

const noop = () => {};

function codeThrownBy(action) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(TypedRouterOptionsError);
    return error.code;
  }
  return "nothing";
}

it.each([
  ...[null, 1, "x", [], new Map(), noop].map((options) => [options, "invalid_options"]),
  ...[null, 1, [], noop, { onAfterDispatch: 1 }, { onHandlerMatch: null }].map((observer) => [
    { observer },
    "invalid_observer",
  ]),
  ...[0, -1, 1.5, "3", null, Number.NaN, Number.POSITIVE_INFINITY].map((maxHandlersPerDispatch) => [
    { maxHandlersPerDispatch },
    "invalid_max_handlers",
  ]),
  ...["serial", 2, null].map((concurrency) => [{ concurrency }, "invalid_concurrency"]),
  ...["id", null].map((dispatchIdFactory) => [{ dispatchIdFactory }, "invalid_dispatch_id_factory"]),
  [Object.create(null), "nothing"],
  [{ observer: undefined, concurrency: undefined }, "nothing"],
])("the options %o throw %s", (options, code) => {
  expect(codeThrownBy(() => new TypedRouter(options))).toBe(code);
});

it.each([
  ["on", [{ matches: noop, describe: noop }, noop], "invalid_filter"],
  ["on", [message.text, noop], "invalid_filter"],
  ["fallback", [null, noop], "invalid_filter"],
  ["use", [noop, noop], "invalid_filter"],
  ["on", [message], "invalid_handler"],
  ["fallback", [message, "handler"], "invalid_handler"],
  ["use", [message], "invalid_handler"],
  ["use", ["middleware"], "invalid_handler"],
  ["on", [message, noop, { priority: 1 }], "invalid_priority"],
  ["use", [noop, { priority: "top" }], "invalid_priority"],
  ["on", [message, noop, "high"], "invalid_options"],
  ["on", [message, noop, { name: "" }], "invalid_options"],
])("%s(%o) throws %s and registers nothing", (method, args, code) => {
  const router = new TypedRouter();
  expect(codeThrownBy(() => router[method](...args))).toBe(code);
  expect(router.handlerCount).toBe(0);
  expect(router.on(message, noop).registrationIndex).toBe(0);
});

it("a handle is frozen, unique, live, and can be unregistered twice", () => {
  const router = new TypedRouter();
  const handles = [router.on(message, noop), router.use(noop), router.fallback(message, noop)];
  expect(handles.map((handle) => handle.registrationIndex)).toEqual([0, 1, 2]);
  expect(handles.every((handle) => Object.isFrozen(handle) && typeof handle.id === "symbol")).toBe(true);
  expect(new Set(handles.map((handle) => handle.id)).size).toBe(3);
  handles[1].unregister();
  handles[1].unregister();
  expect(handles.map((handle) => handle.registered)).toEqual([true, false, true]);
  expect(router.handlerCount).toBe(2);
});

it("clear() unregisters everything, and no index is used again", async () => {
  const router = new TypedRouter();
  const handle = router.on(message, noop);
  await router.dispatch(textUpdate());
  router.clear();
  expect([handle.registered, router.handlerCount]).toEqual([false, 0]);
  expect((await router.dispatch(textUpdate())).matchedHandlers).toBe(0);
  expect(router.on(message, noop).registrationIndex).toBe(1);
});

it("a dispatch works on the registrations as they stood when it began", async () => {
  const router = new TypedRouter();
  const ran = [];
  const changer = router.use(async (_ctx, next) => {
    removed.unregister();
    changer.unregister();
    router.on(anyUpdate, () => ran.push("added"));
    await next();
  });
  const removed = router.on(anyUpdate, () => ran.push("removed"));
  await router.dispatch(textUpdate());
  expect(ran).toEqual(["removed"]);
  await router.dispatch(textUpdate());
  expect(ran).toEqual(["removed", "added"]);
});
