import { expect, it } from "vitest";
import { violations } from "./history.js";

const acknowledged = ["a", "b"].map((leaseId, number) => ({ leaseId, chat: 1, number }));
const STATES = { c: "CLAIMED", g: "GRANTED", f: "CONSUMED" };

/** "ac1" is a claim of lease a under token 1; "as1" and "ae1" are the start and the end of its handler. */
const check = (commits, effects, frozen) =>
  violations({
    acknowledged,
    frozen: new Set(frozen),
    commits: commits.split(" ").map(([leaseId, state, attempt]) => ({ leaseId, state: STATES[state], attempt })),
    effects: effects
      .split(" ")
      .map(([leaseId, at, attempt]) => ({ leaseId, at: at === "s" ? "start" : "end", attempt })),
  });

it("a history with a crash, and a frozen process that acts late, passes", () => {
  expect(check("ac1 ag1 ac2 af2 bc1 bf1", "as1 as2 ae2 bs1 ae1 be1", ["a 1"])).toEqual([]);
});

it.each([
  ["ac1 af1 bc1 bf1", "as1 ae1 bs1", "never handled"],
  ["ac1 af1", "as1 ae1 bs1 be1", "never finalized"],
  ["ac1 af1 af1 bc1 bf1", "as1 ae1 bs1 be1", "after it was finalized"],
  ["bc1 bf1 ac1 af1", "as1 ae1 bs1 be1", "claimed out of order"],
  ["ac1 ac2 af2 bc1 bf1", "as1 ae1 bs1 be1", "while its chat had a claim"],
  ["ac1 ag1 ac2 af1 bc1 bf1", "as1 ae1 bs1 be1", "without its claim"],
  ["ac1 af1 bc1 bf1", "as1 bs1 ae1 be1", "after a later one had started"],
])("%s with %s is caught", (commits, effects, expected) => {
  expect(check(commits, effects)).toContainEqual(expect.stringContaining(expected));
});
