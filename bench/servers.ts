// The servers that a benchmark measures, each as real processes on loopback.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { freePort } from "./cluster.js";

const ROOT = join(import.meta.dirname, "..");
export const SECRET = "benchmark-secret";

export interface Contender {
  readonly name: string;
  readonly args: readonly string[];
  /** Finds the count of handled updates in `/metrics`. */
  readonly handled: RegExp;
  /** How many processes share a PostgreSQL database; none means one process without it. */
  readonly workers?: number;
  /** A folder in bench/. */
  readonly handlers?: string;
}

const hookyard = {
  args: [join(ROOT, "dist/cli/hookyard.js"), "serve"],
  handled: /^hookyard_lease_transitions_total\{state="CONSUMED"\} (\d+)/m,
};

export const BARE: Contender = {
  name: "Fastify, storing nothing",
  args: [join(ROOT, "bench/bare-server.js")],
  handled: /^handled (\d+)/m,
};
export const SQLITE: Contender = { name: "Hookyard, SQLite", ...hookyard };
export const ONE_WORKER: Contender = { name: "Hookyard, PostgreSQL, 1 worker", ...hookyard, workers: 1 };
export const TWO_WORKERS: Contender = { name: "Hookyard, PostgreSQL, 2 workers", ...hookyard, workers: 2 };

export async function until(what: string, condition: () => Promise<boolean>, everyMs = 10): Promise<void> {
  for (const giveUpAt = Date.now() + 120_000; !(await condition()); await sleep(everyMs)) {
    if (Date.now() > giveUpAt) throw new Error(`gave up waiting until ${what}`);
  }
}

export function quantile(numbers: readonly number[], share: number): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length * share)] ?? Number.NaN;
}

async function run(url: string, statement: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

export interface Running {
  readonly ports: readonly number[];
  /** Over all its processes. */
  handled(): Promise<number>;
}

/** Runs `work` against the contender on a new, empty store. */
export async function withServers<T>(
  contender: Contender,
  clusterUrl: string,
  work: (running: Running) => Promise<T>,
): Promise<T> {
  // Beside the project rather than in the temporary folder, which may be in memory, where an fsync is free.
  mkdirSync(join(ROOT, "data"), { recursive: true, mode: 0o700 });
  const cwd = mkdtempSync(join(ROOT, "data", "bench-"));
  const database = contender.workers ? `bench_${randomUUID().slice(0, 8)}` : undefined;
  if (database) await run(clusterUrl, `CREATE DATABASE ${database}`);
  const env = {
    WHATSAPP_APP_SECRET: SECRET,
    WHATSAPP_VERIFY_TOKEN: SECRET,
    ADMIN_TOKEN: SECRET,
    HANDLERS_DIR: join(ROOT, "bench", contender.handlers ?? "handlers"),
    LOG_LEVEL: "warn",
    DATABASE_URL: database && clusterUrl.replace(/postgres$/, database),
  };
  const ports = await Promise.all(Array.from({ length: contender.workers ?? 1 }, freePort));
  const servers = ports.map((port) =>
    spawn(process.execPath, contender.args, { cwd, env: { ...env, PORT: `${port}` }, stdio: "inherit" }),
  );
  const exits = servers.map((server) => once(server, "exit"));
  const getAll = (path: string) => Promise.all(ports.map((port) => fetch(`http://127.0.0.1:${port}${path}`)));
  const handled = async () => {
    const texts = await Promise.all((await getAll("/metrics")).map((response) => response.text()));
    return texts.reduce((sum, text) => sum + Number(contender.handled.exec(text)?.[1] ?? 0), 0);
  };
  try {
    await until("the server was ready", () =>
      getAll("/readyz").then(
        (all) => all.every(({ ok }) => ok),
        () => false,
      ),
    );
    return await work({ ports, handled });
  } finally {
    for (const server of servers) server.kill();
    await Promise.all(exits);
    rmSync(cwd, { recursive: true });
    if (database) await run(clusterUrl, `DROP DATABASE ${database} WITH (FORCE)`);
  }
}
