// How long an update waits for its handler to finish, with and without 100,000 waiting in another conversation.
import { startCluster } from "./cluster.js";
import { sendAll, signedRequest } from "./load.js";
import { ONE_WORKER, quantile, type Running, SECRET, SQLITE, until, withServers } from "./servers.js";

const PROBES = 300;

/** One after another, each in a chat of its own, by the lease's own times. */
async function probe({ ports: [port] }: Running): Promise<string> {
  const get = async (path: string) =>
    (await fetch(`http://127.0.0.1:${port}${path}`, { headers: { authorization: `Bearer ${SECRET}` } })).json();
  const waits: number[] = [];
  for (let chat = 1; chat <= PROBES; chat++) {
    await sendAll([port ?? 0], [signedRequest(SECRET, chat)], 1);
    await until(
      "a probe was handled",
      async () => {
        // It is our own API's answer, and the newest lease is the probe's.
        const { items } = (await get("/leases?limit=1")) as {
          items: [{ mintedAt: string; consumedAt: string | null }];
        };
        const [{ mintedAt, consumedAt }] = items;
        return consumedAt !== null && waits.push(Date.parse(consumedAt) - Date.parse(mintedAt)) > 0;
      },
      2,
    );
  }
  return `${quantile(waits, 0.5)} / ${quantile(waits, 0.99)}`;
}

const cluster = await startCluster();
try {
  const rows: Record<string, object> = {};
  for (const contender of [SQLITE, ONE_WORKER]) {
    rows[contender.name] = await withServers(contender, cluster.url, async (running) => {
      await probe(running);
      const before = await probe(running);
      await sendAll(
        running.ports,
        Array.from({ length: 110 }, () => signedRequest(SECRET, 0, 1000)),
        1,
      );
      const during = await probe(running);
      return {
        alone: before,
        "beside the flood": during,
        "still waiting": 110_000 + 3 * PROBES - (await running.handled()),
      };
    });
  }
  console.log("Milliseconds from stored to finalized, p50 / p99");
  console.table(rows);
} finally {
  await cluster.remove();
}
