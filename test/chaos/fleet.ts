// Real workers on one store, with senders that keep them busy, and the record of what happened.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Database from "better-sqlite3";
import { expect, onTestFinished } from "vitest";
import { ON_POSTGRES, ownCluster, sql } from "../support/postgres.js";
import { faultyNetwork } from "../support/proxy.js";
import { notesIn, project, start } from "../support/server.js";
import { textEnvelope } from "../support/whatsapp.js";

export const WORKER_TIMEOUT_MS = 1000;
const CHATS = 16;

const HANDLER = `app.on(message, async (ctx) => {
  const mark = (at) => note({ leaseId: ctx.leaseId, attempt: ctx.attempt, at, pid: process.pid });
  const number = Number(textOf(ctx));
  mark("start");
  await sleep((number * 7) % 23, undefined, { signal: ctx.signal });
  if (number % 13 === 5 && ctx.attempt === 1) throw new Error("once");
  mark("end");
});`;

const RECORD = "INSERT INTO commits (lease_id, state, attempt) VALUES (NEW.lease_id, NEW.state, NEW.attempts);";
const AUDIT = ON_POSTGRES
  ? `CREATE TABLE hookyard.commits (seq serial, lease_id uuid, state text, attempt int);
    CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${RECORD} RETURN NULL; END';
    CREATE TRIGGER record AFTER UPDATE OF state ON hookyard.leases FOR EACH ROW EXECUTE FUNCTION record()`
  : `CREATE TABLE commits (seq INTEGER PRIMARY KEY, lease_id, state, attempt);
    CREATE TRIGGER record AFTER UPDATE OF state ON leases BEGIN ${RECORD} END`;
const COMMITS = `SELECT lease_id AS "leaseId", state, attempt FROM ${ON_POSTGRES ? "hookyard." : ""}commits ORDER BY seq`;

function onSqlite(dir, work) {
  const db = new Database(join(dir, "data/hookyard.db"));
  try {
    return work(db);
  } finally {
    db.close();
  }
}

/** Two workers on PostgreSQL, or the one that SQLite allows. */
export async function startFleet() {
  const dir = project(HANDLER);
  const cluster = ON_POSTGRES ? await ownCluster() : undefined;
  const network = cluster && (await faultyNetwork(cluster.url));
  // Fewer slots than chats, so that one worker cannot keep all the work.
  const env = { CONCURRENCY: "8", DATABASE_URL: network?.url, WORKER_TIMEOUT_MS: `${WORKER_TIMEOUT_MS}` };
  const workers = await Promise.all((ON_POSTGRES ? [1, 2] : [1]).map(() => start(dir, env)));
  if (cluster) await sql(cluster.url, AUDIT);
  else onSqlite(dir, (db) => db.exec(AUDIT));

  const acknowledged = [];
  const oddAnswers = [];
  const frozenPids = new Set();
  let isSending = true;
  let isOver = false;
  onTestFinished(() => {
    isOver = true;
  });

  /** As a real sender does, it repeats each message until some worker answers 200. */
  async function sender(chat) {
    for (let number = 0, turn = chat; isSending; number++) {
      const body = textEnvelope(`${number}`, `${chat}`, `wamid.${chat}.${number}`);
      while (!isOver) {
        const response = await workers[turn++ % workers.length].post("whatsapp", body).catch(() => undefined);
        await response?.arrayBuffer().catch(() => {});
        if (response?.ok) acknowledged.push({ leaseId: response.headers.get("hookyard-lease-id"), chat, number });
        else if (response && response.status !== 503) oddAnswers.push(response.status);
        await sleep(response?.ok ? 12 : 50);
        if (response?.ok) break;
      }
      isSending &&= !isOver;
    }
  }
  const senders = Array.from({ length: CHATS }, (_, chat) => sender(chat));

  return {
    workers,
    cluster,
    network,
    frozenPids,
    acknowledged,
    async restart(index) {
      workers[index] = await start(dir, env);
    },
    /** Ends the load, waits until the store has nothing left to do, and returns the history. */
    async finish() {
      isSending = false;
      await Promise.all(senders);
      await expect.poll(() => workers[0].metric("backlog"), { timeout: 300_000 }).toBe(0);
      expect(oddAnswers).toEqual([]);
      const effects = notesIn(dir);
      const frozen = effects
        .filter(({ pid }) => frozenPids.has(pid))
        .map(({ leaseId, attempt }) => `${leaseId} ${attempt}`);
      const commits = cluster ? await sql(cluster.url, COMMITS) : onSqlite(dir, (db) => db.prepare(COMMITS).all());
      return { acknowledged, commits, effects, frozen: new Set(frozen) };
    },
  };
}
