// The entry point of the thread that owns the database.
import { parentPort, workerData } from "node:worker_threads";
import { openSqliteStore } from "./sqlite-store.js";
import { packingOf, Reader } from "./thread-packing.js";
import { OPEN_ID, packError, type ThreadCall, type ThreadReply } from "./thread-protocol.js";

let replies: ThreadReply[] = [];

function reply(message: ThreadReply): void {
  if (replies.push(message) > 1) return;
  // After the other promises that the same commit resolved.
  process.nextTick(() => {
    parentPort?.postMessage(replies);
    replies = [];
  });
}

try {
  const store = openSqliteStore(workerData);
  parentPort?.on("message", (calls: ThreadCall[]) => {
    for (const call of calls) {
      const [id, method] = call;
      const packing = packingOf(method);
      const answer: Promise<unknown> = Reflect.apply(store[method], store, packing.args.read(new Reader(call)));
      answer.then(
        (result) => {
          const message: ThreadReply = [id, undefined];
          packing.result.write(result, message);
          reply(message);
        },
        (error: unknown) => reply([id, packError(error)]),
      );
    }
  });
  reply([OPEN_ID, undefined, Object.keys(store)]);
} catch (error) {
  reply([OPEN_ID, packError(error)]);
}
