// Updates handled per second, from the first request to the last handler. See docs/performance.md.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { cpus } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { sendAll, signedRequests } from "./load.js";

const ROOT = join(import.meta.dirname, "..");
const SECRET = "benchmark-secret";
const CONNECTIONS = 64;
const WARM_UP = 10_000;

const { values } = parseArgs({
  options: { updates: { type: "string", default: "60000" }, rounds: { type: "string", default: "5" } },
});
const [updates, rounds] = [Number(values.updates), Number(values.rounds)];
if (![updates, rounds].every((count) => Number.isInteger(count) && count > 0)) {
  throw new Error("--updates and --rounds take positive whole numbers");
}

interface Contender {
  readonly name: string;
  readonly args: readonly string[];
  /** Finds the count of handled updates in `/metrics`. */
  readonly handled: RegExp;
}

const CONTENDERS: readonly Contender[] = [
  { name: "Fastify, storing nothing", args: [join(ROOT, "bench/bare-server.js")], handled: /^handled (\d+)/m },
  {
    name: "Hookyard on SQLite",
    args: [join(ROOT, "dist/cli/hookyard.js"), "serve"],
    handled: /^hookyard_lease_transitions_total\{state="CONSUMED"\} (\d+)/m,
  },
];

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo; // It listens on TCP.
  await once(server.close(), "close");
  return port;
}

async function until(what: string, condition: () => Promise<boolean>): Promise<void> {
  for (const giveUpAt = Date.now() + 120_000; !(await condition()); await sleep(10)) {
    if (Date.now() > giveUpAt) throw new Error(`gave up waiting until ${what}`);
  }
}

async function measure(contender: Contender, requests: readonly Buffer[]) {
  const port = await freePort();
  // Beside the project rather than in the temporary folder, which may be in memory, where an fsync is free.
  mkdirSync(join(ROOT, "data"), { recursive: true, mode: 0o700 });
  const cwd = mkdtempSync(join(ROOT, "data", "bench-"));
  const env = {
    PORT: `${port}`,
    WHATSAPP_APP_SECRET: SECRET,
    WHATSAPP_VERIFY_TOKEN: SECRET,
    HANDLERS_DIR: join(ROOT, "bench/handlers"),
    LOG_LEVEL: "warn",
  };
  const server = spawn(process.execPath, contender.args, { cwd, env, stdio: "inherit" });
  const exited = once(server, "exit");
  const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);
  const handled = (count: number) =>
    until(`all ${count} acknowledged updates were handled`, async () => {
      return Number(contender.handled.exec(await (await get("/metrics")).text())?.[1]) === count;
    });
  try {
    await until("the server was ready", async () => (await get("/readyz").catch(() => undefined))?.ok === true);
    await sendAll(port, requests.slice(0, WARM_UP), CONNECTIONS);
    await handled(WARM_UP);
    const startedAt = performance.now();
    const latencies = await sendAll(port, requests.slice(WARM_UP), CONNECTIONS);
    await handled(requests.length);
    const rate = updates / ((performance.now() - startedAt) / 1000);
    return { rate, p50: quantile(latencies, 0.5), p99: quantile(latencies, 0.99) };
  } finally {
    server.kill();
    await exited;
    rmSync(cwd, { recursive: true });
  }
}

function quantile(numbers: readonly number[], share: number): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length * share)] ?? Number.NaN;
}

console.log(`${updates} updates, ${CONNECTIONS} connections, medians of ${rounds} rounds`);
console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
const requests = signedRequests(WARM_UP + updates, SECRET);
const results = CONTENDERS.map((contender) => ({ contender, runs: [] as Awaited<ReturnType<typeof measure>>[] }));
for (let round = 1; round <= rounds; round++) {
  for (const { contender, runs } of results) {
    runs.push(await measure(contender, requests));
    console.error(`round ${round}: ${contender.name}: ${runs.at(-1)?.rate.toFixed(0)} a second`);
  }
}

const yardsticks = results[0]?.runs ?? [];
const rows = results.map(({ contender, runs }) => {
  const all = (field: "rate" | "p50" | "p99") => runs.map((run) => run[field]);
  const rate = quantile(all("rate"), 0.5);
  // Round by round, since the speed of a shared machine drifts.
  const ratios = runs.map((run, round) => run.rate / (yardsticks[round]?.rate ?? Number.NaN));
  const row = {
    "handled per second": Math.round(rate),
    spread: `${Math.min(...all("rate")).toFixed(0)} to ${Math.max(...all("rate")).toFixed(0)}`,
    ratio: Math.floor(quantile(ratios, 0.5) * 100) / 100,
    "ack p50 ms": Number(quantile(all("p50"), 0.5).toFixed(1)),
    "ack p99 ms": Number(quantile(all("p99"), 0.5).toFixed(1)),
  };
  return [contender.name, row];
});
console.table(Object.fromEntries(rows));
