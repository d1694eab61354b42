import { Worker } from "node:worker_threads";
import type { Store } from "../store.js";
import type { SqliteOptions } from "./sqlite-store.js";
import { type Call, OPEN_ID, type Reply, unpackError } from "./thread-protocol.js";

/** Calls go over in parts of this size, so that the thread starts on a burst while the rest is being verified. */
const CALLS_PER_MESSAGE = 32;

interface Pending {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/**
 * The SQLite store on a thread of its own, so that neither an fsync nor a checkpoint stops the event loop.
 * `onDeath` is called if that thread ends unasked; the lock on the folder is then gone, and the process must end.
 */
export async function openThreadedStore(
  options: Omit<SqliteOptions, "clock">,
  onDeath: (error: Error) => void,
): Promise<Store> {
  const thread = new Worker(new URL("./thread-main.js", import.meta.url), { workerData: options });
  const pending = new Map<number, Pending>();
  let lastId = OPEN_ID;
  let unsent: Call[] = [];

  thread.on("error", onDeath);
  thread.on("message", (replies: Reply[]) => {
    for (const [id, result, error] of replies) {
      if (error) pending.get(id)?.reject(unpackError(error));
      else pending.get(id)?.resolve(result);
      pending.delete(id);
    }
  });

  function flush(): void {
    if (unsent.length > 0) thread.postMessage(unsent);
    unsent = [];
  }

  function remote<Method extends keyof Store>(method: Method): Store[Method] {
    const call = (...args: unknown[]) =>
      new Promise((resolve, reject) => {
        pending.set(++lastId, { resolve, reject });
        const count = unsent.push([lastId, method, args]);
        if (count === CALLS_PER_MESSAGE) flush();
        else if (count === 1) setImmediate(flush);
      });
    // The other end calls the same method with the same arguments.
    return call as Store[Method];
  }

  await new Promise((resolve, reject) => pending.set(OPEN_ID, { resolve, reject }));
  const accept = remote("accept");
  return {
    accept(envelope, updates) {
      // A Buffer can be a view of a larger pool, all of which would be cloned with it.
      const { body } = envelope;
      return accept(
        body.length === body.buffer.byteLength ? envelope : { ...envelope, body: new Uint8Array(body) },
        updates,
      );
    },
    exchange: remote("exchange"),
    saveProgress: remote("saveProgress"),
    recover: remote("recover"),
    prune: remote("prune"),
    readLease: remote("readLease"),
    readUpdateJson: remote("readUpdateJson"),
    readEnvelope: remote("readEnvelope"),
    listLeases: remote("listLeases"),
    stats: remote("stats"),
    checkWritable: remote("checkWritable"),
    async close() {
      await remote("close")();
      await thread.terminate();
    },
  };
}
