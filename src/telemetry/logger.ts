import pino, { type DestinationStream, type Logger } from "pino";
import type { Secrets } from "./secrets.js";

async function standardOutput(): Promise<DestinationStream> {
  // Synchronous, so that the last lines before a crash are there.
  const stream = pino.destination({ fd: 1, sync: true, maxLength: 16 * 1024 * 1024 });
  // A log that cannot be written is no reason to stop taking webhooks.
  stream.on("error", () => {});
  if (!process.stdout.isTTY) return stream;
  const { prettyFactory } = await import("pino-pretty");
  const format = prettyFactory({ ignore: "pid,hostname", translateTime: "SYS:HH:MM:ss", singleLine: true });
  return { write: (line) => stream.write(format(line)) };
}

/** Readable on a terminal, JSON otherwise. */
export async function createLogger(level: string, secrets: Secrets): Promise<Logger> {
  return pino({ level, hooks: { streamWrite: (line) => secrets.redact(line) } }, await standardOutput());
}
