import fc from "fast-check";
import { expect, it } from "vitest";
import { LeaseInvalidError } from "../../src/leases/lease.js";
import * as table from "../../src/leases/transitions.js";

const BINDING = { source: "s", provider: "p", conversation: "c", updateId: "u", recipient: null, moderator: null };
const HOLD_MS = 50;
const minted = () => table.mint("lease", "dispatch", BINDING, 0);

const step = fc.record({
  operation: fc.constantFrom(
    ..."grant grant hold deny failShut claim claim claim finalize rollback rollback rollback exhaust".split(" "),
    ..."timeOut timeOut cancel disconnect".split(" "),
  ),
  elapsed: fc.nat(40),
  tokenAge: fc.constantFrom(0, 0, 0, 1, -1),
  limit: fc.option(fc.integer({ min: 1, max: 60 }), { nil: undefined }),
});

function apply(lease, { operation, tokenAge, limit }, now) {
  const token = lease.attempts - tokenAge;
  if (operation === "grant") return table.resolve(lease, { decision: "grant", leaseTimeoutMs: limit }, now);
  if (operation === "hold" || operation === "deny") return table.resolve(lease, { decision: operation }, now, HOLD_MS);
  if (operation === "failShut") return table.failShut(lease, "timeout", now);
  if (operation === "finalize") return table.finalize(lease, token, now);
  if (operation === "rollback") return table.rollback(lease, token, now + 5);
  const { claim, exhaust, timeOut, cancel, disconnect } = table;
  return { claim, exhaust, timeOut, cancel, disconnect }[operation](lease, now);
}

/** The rules written a second time, by state rather than by operation. Undefined is a refusal. */
function predict(model, { operation, tokenAge, limit }, now) {
  const end = (state, deadLetter = false) => ({ ...model, state, deadLetter, until: Number.POSITIVE_INFINITY });
  const granted = (limitMs, from) => ({ ...model, state: "GRANTED", limitMs, until: from + (limitMs ?? Infinity) });
  const verdicts = { grant: granted(limit, now), deny: end("DENIED") };
  const expiries = {
    cancel: end("EXPIRED"),
    disconnect: end("EXPIRED"),
    timeOut: now >= model.until ? end("EXPIRED", true) : undefined,
  };
  return {
    PENDING: {
      ...verdicts,
      hold: { ...model, state: "HOLD", until: now + HOLD_MS },
      failShut: end("DENIED", true),
      cancel: end("ABANDONED"),
      disconnect: end("ABANDONED"),
    },
    HOLD: { ...verdicts, ...expiries },
    GRANTED: { ...expiries, exhaust: end("EXPIRED", true), claim: { ...end("CLAIMED"), attempts: model.attempts + 1 } },
    CLAIMED: tokenAge === 0 ? { finalize: end("CONSUMED"), rollback: granted(model.limitMs, now + 5) } : {},
  }[model.state]?.[operation];
}

it("any sequence of operations agrees with the model, and together they take every row of the table", () => {
  const taken = new Set();
  const property = fc.property(fc.array(step, { maxLength: 25, size: "max" }), (steps) => {
    let lease = minted();
    let model = { state: "PENDING", attempts: 0, deadLetter: false, until: Number.POSITIVE_INFINITY };
    let now = 0;
    for (const next of steps) {
      now += next.elapsed;
      const predicted = predict(model, next, now);
      if (!predicted) {
        expect(() => apply(lease, next, now)).toThrow(LeaseInvalidError);
        continue;
      }
      taken.add(`${model.state} ${next.operation}`);
      lease = apply(Object.freeze(lease), next, now);
      model = predicted;
      const { state, attempts, deadLetter, until } = model;
      expect(lease).toMatchObject({ state, attempts, deadLetter, binding: BINDING, leaseId: "lease" });
      expect(lease.deadlineAt ?? Number.POSITIVE_INFINITY).toBe(until);
      expect(lease.finishedAt).toBe(["HOLD", "GRANTED", "CLAIMED"].includes(state) ? null : now);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
  expect(taken.size).toBe(18);
});

it("a refusal names the lease, its state, what was expected and the operation", () => {
  expect(() => table.claim(minted())).toThrow(
    expect.objectContaining({ leaseId: "lease", state: "PENDING", expected: ["GRANTED"], operation: "claim" }),
  );
});

it("a timer set for an earlier grant cannot expire a later one", () => {
  const claimed = table.claim(table.resolve(minted(), { decision: "grant", leaseTimeoutMs: 100 }, 0));
  expect(() => table.timeOut(claimed, 100)).toThrow("it is CLAIMED");
  const again = table.rollback(claimed, 1, 90);
  expect(() => table.timeOut(again, 100)).toThrow("no deadline has passed");
  expect(table.timeOut(again, 190)).toMatchObject({ state: "EXPIRED", deadLetter: true });
});
