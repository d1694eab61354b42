// The heap and the timers of a server with 1,000 leases on hold, and with 100,000.
import { startCluster } from "./cluster.js";
import { sendAll, signedRequest } from "./load.js";
import { ONE_WORKER, type Running, SECRET, SQLITE, until, withServers } from "./servers.js";

const HELD = /^hookyard_lease_transitions_total\{state="HOLD"\} (\d+)/m;

/** The module in bench/holding does the measuring, inside the server, and leaves the figures as a hold's reason. */
async function measure({ ports }: Running, from: number, to: number): Promise<string> {
  const base = `http://127.0.0.1:${ports[0]}`;
  const holdAll = async (requests: Buffer[], total: number) => {
    await sendAll(ports, requests, 64);
    const held = async () => Number(HELD.exec(await (await fetch(`${base}/metrics`)).text())?.[1]);
    // It gives up only if the count stands still.
    for (let count = 0; count !== total; count = await held()) {
      await until(`more than ${count} leases were held`, async () => (await held()) > count, 200);
    }
  };
  await holdAll(
    Array.from({ length: to - from - 1 }, (_, index) => signedRequest(SECRET, 1 + from + index)),
    to - 1,
  );
  await holdAll([signedRequest(SECRET, 0)], to);
  const response = await fetch(`${base}/leases?limit=1`, { headers: { authorization: `Bearer ${SECRET}` } });
  // It is our own API's answer.
  return ((await response.json()) as { items: [{ verdict: { reason: string } }] }).items[0].verdict.reason;
}

const cluster = await startCluster();
try {
  for (const contender of [SQLITE, ONE_WORKER]) {
    const holding = { ...contender, args: ["--expose-gc", ...contender.args], handlers: "holding" };
    await withServers(holding, cluster.url, async (running) => {
      for (const [from, to] of [
        [0, 1000],
        [1000, 50_000],
        [50_000, 100_000],
      ] as const) {
        console.log(`${contender.name}, ${to} held: ${await measure(running, from, to)}`);
      }
    });
  }
} finally {
  await cluster.remove();
}
