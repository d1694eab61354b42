import { setImmediate as turn } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { anyUpdate, custom, DEFAULT_MAX_HANDLERS_PER_DISPATCH, message, status, TypedRouter } from "../../src/index.js";
import { statusUpdate, textUpdate } from "../support/updates.js";

const boom = new Error("boom");
const fail = () => {
  throw boom;
};

function setUp(options) {
  const router = new TypedRouter(options);
  const ran = [];
  const handler = (name, result) => () => {
    ran.push(name);
    return result;
  };
  const around = (name) => async (_ctx, next) => {
    ran.push(`${name} in`);
    await next();
    ran.push(`${name} out`);
  };
  return { router, ran, handler, around, dispatch: () => router.dispatch(textUpdate()) };
}

describe.each(["sequential", "parallel"])("in %s mode", (concurrency) => {
  it("runs by stage and priority, with ties in registration order whatever the filter", async () => {
    const { router, ran, handler, around, dispatch } = setUp({ concurrency });
    router.use(around("low"), { priority: "low" });
    router.on(message, handler("on low"), { priority: "low" });
    router.on(anyUpdate, handler("on 1"));
    router.use(message, around("normal"));
    router.use(status, around("unmatched"));
    router.on(message.text(), handler("on 2"));
    router.on(message, handler("on high"), { priority: "high" });
    router.use(around("high"), { priority: "high" });
    expect(await dispatch()).toEqual({
      dispatchId: expect.stringMatching(/^[0-9a-f-]{36}$/),
      matchedHandlers: 4,
      errors: [],
      stopped: false,
      capped: false,
    });
    expect(ran.join(", ")).toBe(
      "high in, normal in, on high, on 1, on 2, on low, low in, low out, normal out, high out",
    );
  });

  it("gives a handler the update, its index and the dispatch's id", async () => {
    const router = new TypedRouter({ concurrency, dispatchIdFactory: () => "d1" });
    const seen = [];
    router.on(status, fail);
    router.on(message, (...args) => seen.push(args));
    const update = textUpdate();
    expect((await router.dispatch(update)).dispatchId).toBe("d1");
    expect(seen).toEqual([[{ update, registrationIndex: 1, dispatchId: "d1" }]]);
  });

  it("records a throw, a rejection and a throwing filter, and runs the rest", async () => {
    const { router, ran, handler, dispatch } = setUp({ concurrency });
    const thrower = router.on(message, fail);
    const broken = router.on(custom(fail), handler("skipped"));
    const rejecter = router.on(message, () => Promise.reject(undefined));
    router.on(message, handler("last"));
    const report = await dispatch();
    expect(report.errors).toEqual([
      { handleId: thrower.id, error: boom },
      { handleId: broken.id, error: boom },
      { handleId: rejecter.id, error: undefined },
    ]);
    expect([report.matchedHandlers, ran]).toEqual([3, ["last"]]);
  });

  it("runs fallbacks only if no handler matched, even one that failed", async () => {
    const { router, ran, handler, around } = setUp({ concurrency });
    router.use(around("low"), { priority: "low" });
    router.fallback(anyUpdate, handler("fallback"));
    router.fallback(message, handler("other fallback"));
    router.on(message, fail);
    await router.dispatch(textUpdate());
    expect(ran.splice(0)).toEqual(["low in", "low out"]);
    expect((await router.dispatch(statusUpdate("read"))).matchedHandlers).toBe(1);
    expect(ran).toEqual(["fallback", "low in", "low out"]);
  });

  it.each([
    [2, true],
    [3, false],
  ])("with a cap of %i and 3 matches, capped is %s", async (cap, capped) => {
    const { router, ran, handler, dispatch } = setUp({ concurrency, maxHandlersPerDispatch: cap });
    for (const name of [1, 2, 3]) router.on(message, handler(name));
    router.on(status, handler("unmatched"));
    expect(await dispatch()).toMatchObject({ matchedHandlers: cap, capped });
    expect(ran).toEqual([1, 2, 3].slice(0, cap));
  });

  it("calls each hook at its moment", async () => {
    const ran = [];
    const observer = {
      onBeforeDispatch: (...args) => ran.push(["before", ...args]),
      onHandlerMatch: (...args) => ran.push(["match", ...args]),
      onHandlerError: (...args) => ran.push(["error", ...args]),
      onAfterDispatch: (...args) => ran.push(["after", ...args]),
    };
    const router = new TypedRouter({ concurrency, observer, dispatchIdFactory: () => "d" });
    router.use((_ctx, next) => next());
    const first = router.on(message, fail);
    const second = router.on(message, () => ran.push("second"));
    const update = textUpdate();
    const report = await router.dispatch(update);
    expect(ran).toEqual([
      ["before", "d", update],
      ["match", "d", first, update],
      ["error", "d", first, boom, update],
      ["match", "d", second, update],
      "second",
      ["after", "d", report],
    ]);
  });

  it.each([
    ["throws", fail],
    ["rejects", () => Promise.reject(boom)],
    ["hangs", () => new Promise(() => {})],
    ["edits the report", (_id, report) => report.errors.pop()],
  ])("is not changed by an observer that %s", async (_what, hook) => {
    const observer = { onBeforeDispatch: hook, onHandlerMatch: hook, onHandlerError: hook, onAfterDispatch: hook };
    const { router, ran, handler, dispatch } = setUp({ concurrency, observer });
    router.on(message, fail);
    router.on(message, handler("ran"));
    expect(await dispatch()).toMatchObject({ matchedHandlers: 2, errors: [{ error: boom }] });
    expect(ran).toEqual(["ran"]);
    // An unhandled rejection would fail the run here.
    await turn();
  });
});

describe('"stop"', () => {
  it("ends a sequential dispatch, low middleware included, and unwinds the rest", async () => {
    const { router, ran, handler, around, dispatch } = setUp();
    router.use(around("outer"));
    router.use(around("low"), { priority: "low" });
    router.on(message, handler("first", Promise.resolve("stop")));
    router.on(custom(fail), handler("unreached"));
    router.on(message, handler("second"));
    expect(await dispatch()).toMatchObject({ stopped: true, matchedHandlers: 2, errors: [] });
    expect(ran).toEqual(["outer in", "first", "outer out"]);
  });

  it("takes effect in parallel mode once all have settled", async () => {
    const { router, ran, handler, around, dispatch } = setUp({ concurrency: "parallel" });
    router.use(around("low"), { priority: "low" });
    router.on(message, () => turn().then(handler("slow")));
    router.on(message, handler("stopper", "stop"));
    router.on(message, handler("last"));
    expect((await dispatch()).stopped).toBe(true);
    expect(ran).toEqual(["stopper", "last", "slow"]);
  });
});

it("a sequential handler waits for the one before it", async () => {
  const { router, ran, handler, dispatch } = setUp();
  router.on(message, () => turn().then(handler("slow")));
  router.on(message, handler("quick"));
  await dispatch();
  expect(ran).toEqual(["slow", "quick"]);
});

describe("middleware", () => {
  it.each([
    ["does not call next", anyUpdate, () => {}, 0],
    ["throws before next", anyUpdate, fail, 1],
    ["has a filter that throws", custom(fail), (_ctx, next) => next(), 1],
  ])("that %s keeps the rest from running", async (_what, filter, guard, errorCount) => {
    const { router, ran, handler, around, dispatch } = setUp();
    router.use(around("outer"));
    const { id } = router.use(filter, guard);
    router.use(around("low"), { priority: "low" });
    router.on(message, handler("handler"));
    const errors = Array(errorCount).fill({ handleId: id, error: boom });
    expect(await dispatch()).toMatchObject({ stopped: true, matchedHandlers: 1, errors });
    expect(ran).toEqual(["outer in", "outer out"]);
  });

  it("that calls next twice gets the error, and the rest runs once", async () => {
    const { router, ran, handler, dispatch } = setUp();
    const { id } = router.use(async (_ctx, next) => {
      await next();
      await next();
      ran.push("not rejected");
    });
    router.on(message, handler("handler"));
    expect((await dispatch()).errors).toEqual([{ handleId: id, error: new Error("next() was called twice") }]);
    expect(ran).toEqual(["handler", "not rejected"]);
  });

  it("that does not await next, and even throws, is still waited for", async () => {
    const { router, ran, handler, dispatch } = setUp();
    router.use((_ctx, next) => {
      next();
      fail();
    });
    router.on(message, () => turn().then(handler("slow")));
    expect(await dispatch()).toMatchObject({ stopped: false, errors: [{ error: boom }] });
    expect(ran).toEqual(["slow"]);
  });

  it("that calls next after it has returned starts nothing", async () => {
    const { router, ran, handler, dispatch } = setUp();
    const kept = [];
    router.use((_ctx, next) => kept.push(next));
    router.on(message, handler("handler"));
    const report = await dispatch();
    await kept[0]();
    await turn();
    expect([ran, report.stopped, report.errors]).toEqual([[], true, []]);
  });

  it("sees next resolve when a handler fails", async () => {
    const { router, ran, around, dispatch } = setUp();
    router.use(around("outer"));
    const { id } = router.on(message, fail);
    expect((await dispatch()).errors).toEqual([{ handleId: id, error: boom }]);
    expect(ran).toEqual(["outer in", "outer out"]);
  });

  it("can be nested deeper than the call stack", async () => {
    const { router, ran, handler, dispatch } = setUp();
    for (let count = 0; count < 20_000; count++) router.use((_ctx, next) => next());
    router.on(message, handler("handler"));
    expect([(await dispatch()).errors, ran]).toEqual([[], ["handler"]]);
  });
});

it("the default cap is 10,000", async () => {
  const { router, dispatch } = setUp();
  for (let count = 0; count <= DEFAULT_MAX_HANDLERS_PER_DISPATCH; count++) router.on(message, () => {});
  expect(await dispatch()).toMatchObject({ matchedHandlers: 10_000, capped: true });
});

it.each([null, undefined, 7, {}])("dispatching %o matches nothing and does not throw", async (value) => {
  const { router } = setUp();
  router.on(anyUpdate, fail);
  router.fallback(anyUpdate, fail);
  expect(await router.dispatch(value)).toMatchObject({ matchedHandlers: 0, errors: [] });
});

it("a broken id factory does not cost the dispatch", async () => {
  const { router, handler, dispatch } = setUp({ dispatchIdFactory: fail });
  router.on(message, handler("ran"));
  expect(await dispatch()).toMatchObject({ dispatchId: expect.stringMatching(/^[0-9a-f-]{36}$/), matchedHandlers: 1 });
});
