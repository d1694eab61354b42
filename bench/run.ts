// Updates handled per second, from the first request to the last handler. See docs/performance.md.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { startCluster } from "./cluster.js";
import { sendAll, signedRequest } from "./load.js";
import {
  BARE,
  ONE_WORKER,
  quantile,
  type Running,
  SECRET,
  SQLITE,
  TWO_WORKERS,
  until,
  withServers,
} from "./servers.js";

const CONTENDERS = [BARE, SQLITE, ONE_WORKER, TWO_WORKERS];
const CHATS = 1000;
const CONNECTIONS = 64;
const WARM_UP = 10_000;

const { values } = parseArgs({
  options: { updates: { type: "string", default: "50000" }, rounds: { type: "string", default: "5" } },
});
const [updates, rounds] = [Number(values.updates), Number(values.rounds)];
if (![updates, rounds].every((count) => Number.isInteger(count) && count > 0)) {
  throw new Error("--updates and --rounds take positive whole numbers");
}

const requests = Array.from({ length: WARM_UP + updates }, (_, index) => signedRequest(SECRET, index % CHATS));

async function measure({ ports, handled }: Running) {
  const allHandled = (count: number) =>
    until(`all ${count} acknowledged updates were handled`, async () => (await handled()) === count);
  await sendAll(ports, requests.slice(0, WARM_UP), CONNECTIONS);
  await allHandled(WARM_UP);
  const startedAt = performance.now();
  const latencies = await sendAll(ports, requests.slice(WARM_UP), CONNECTIONS);
  await allHandled(requests.length);
  const rate = updates / ((performance.now() - startedAt) / 1000);
  return { rate, p50: quantile(latencies, 0.5), p99: quantile(latencies, 0.99) };
}

console.log(`${updates} updates, ${CONNECTIONS} connections, medians of ${rounds} rounds`);
console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
const results = CONTENDERS.map((contender) => ({ contender, runs: [] as Awaited<ReturnType<typeof measure>>[] }));
const cluster = await startCluster();
try {
  for (let round = 1; round <= rounds; round++) {
    for (const { contender, runs } of results) {
      runs.push(await withServers(contender, cluster.url, measure));
      console.error(`round ${round}: ${contender.name}: ${runs.at(-1)?.rate.toFixed(0)} a second`);
    }
  }
} finally {
  await cluster.remove();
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
