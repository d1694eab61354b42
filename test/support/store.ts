import { onTestFinished } from "vitest";
import { openSqliteStore } from "../../src/store/sqlite/sqlite-store.js";
import { folder } from "./folder.js";

export const SUCCEEDED = { type: "succeeded" };
export const failed = (retryInMs) => ({ type: "failed", failures: [{ handler: "h", message: "no" }], retryInMs });

export const envelopeOf = (source = "s", body = Buffer.from("{}")) => ({
  source,
  provider: "p",
  receivedAt: 1,
  method: "POST",
  url: `/webhooks/${source}`,
  headersJson: "{}",
  body,
});

export const updateOf = (id, conversation = null) => ({ id, conversation, json: JSON.stringify({ id }) });

export const idsOf = (claims) => claims.map((claim) => JSON.parse(claim.updateJson).id);

/** Short ways to drive a store. */
export function driver(store) {
  const exchange = (settlements, limit = 0, running = "nothing") => store.exchange({ settlements, limit, running });
  return {
    store,
    exchange,
    accept: async (id, conversation, source) =>
      (await store.accept(envelopeOf(source), [updateOf(id, conversation)]))[0],
    claim: async (limit = 100, running = "nothing") => (await exchange([], limit, running)).claims,
    settle: async ({ leaseId, attempt }, outcome = SUCCEEDED, progress = []) =>
      (await exchange([{ leaseId, token: attempt, outcome, progress }])).settled,
  };
}

/** A real SQLite store whose clock moves only when told to. */
export function sqliteStore({ dataDir = folder(), maxBacklog = 1e6 } = {}) {
  let now = 1_800_000_000_000;
  const store = openSqliteStore({ dataDir, maxBacklog, clock: () => now });
  onTestFinished(() => store.close());
  const pass = async (ms) => {
    now += ms;
  };
  return { ...driver(store), dataDir, pass, now: () => now };
}
