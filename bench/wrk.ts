import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Running } from "./servers.js";

const CONNECTIONS = 64;
/** For the last answers. After longer, a server hangs up on the silent connections, and wrk counts that as failures. */
const LAST_ANSWERS_MS = 10_000;

/** A file of requests, for wrk.lua. */
export interface Load {
  readonly path: string;
  readonly count: number;
}

export function writeLoad(path: string, count: number, requestAt: (index: number) => Buffer): Load {
  const file = openSync(path, "w");
  for (let index = 0; index < count; index++) {
    const request = requestAt(index);
    writeSync(file, Buffer.concat([Buffer.from(`${request.length}`.padStart(8, "0")), request]));
  }
  closeSync(file);
  return { path, count };
}

/** Sends it all from a process of its own. Throws unless every request was acknowledged, and as many were handled. */
export async function runLoad({ ports, handled, untilHandled }: Running, { path, count }: Load, perSecond = 0) {
  const total = (await handled()) + count;
  const options = ["-t1", `-c${CONNECTIONS}`, "-d20m", "--timeout", "30s", "-s", join(import.meta.dirname, "wrk.lua")];
  const wrk = spawn("wrk", [...options, `http://127.0.0.1:${ports[0]}`, "--", path, `${perSecond}`], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  let output = "";
  let stopping: NodeJS.Timeout | undefined;
  wrk.stdout.on("data", (text) => {
    output += text;
    if (output.includes("all sent")) stopping ??= setTimeout(() => wrk.kill("SIGINT"), LAST_ANSWERS_MS).unref();
  });
  const closed = once(wrk, "close");
  let endedAt: number;
  try {
    // A scrape would be among the slowest hundredth itself, so there is none before a paced load can have ended.
    const paced = sleep(perSecond && (count * 1000) / perSecond);
    const allHandled = paced.then(() => untilHandled(total));
    await Promise.race([allHandled, closed.then(() => stopping && allHandled)]);
    endedAt = Date.now();
    // A handler can be quicker than the answer.
    await sleep(200);
  } finally {
    wrk.kill("SIGINT");
    await closed;
  }
  const [acknowledged, failed, p50 = 0, p99 = 0] = /^result (.*)$/m.exec(output)?.[1]?.split(" ").map(Number) ?? [];
  if (acknowledged !== count || failed !== 0 || (await handled()) !== total) {
    throw new Error(
      `${count} were sent, ${acknowledged} answered, ${failed} failed and ${(await handled()) - total + count} handled`,
    );
  }
  const startedAt = Number(/^started (\d+)$/m.exec(output)?.[1]);
  return { rate: (count * 1000) / (endedAt - startedAt), p50: p50 / 1000, p99: p99 / 1000 };
}
