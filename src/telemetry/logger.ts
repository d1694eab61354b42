import pino, { type DestinationStream, type Logger } from "pino";
import type { Secrets } from "./secrets.js";

/** Past this many unread bytes, lines are dropped: a reader that has stalled is no reason to stop taking webhooks. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
const OUR_FOLDER = new URL("../..", import.meta.url).href;

/** The frames of a line's stack that are in the user's code, one to a line. */
function framesOf(line: string): string {
  const [, stack = '""'] = /"stack":("(?:[^"\\]|\\.)*")/.exec(line) ?? [];
  const frames: string[] = JSON.parse(stack).match(/^ {4}at [ -~]+$/gm) ?? [];
  return frames
    .filter((frame) => !frame.includes(OUR_FOLDER) && !/\bnode:|<anonymous>\)/.test(frame))
    .map((frame) => `${frame}\n`)
    .join("");
}

async function standardOutput(): Promise<DestinationStream> {
  const { stdout } = process;
  if (!stdout.isTTY) return { write: (line) => stdout.writableLength < MAX_UNREAD_BYTES && stdout.write(line) };
  const { prettyFactory } = await import("pino-pretty");
  const format = prettyFactory({
    ignore: "pid,hostname,stack",
    translateTime: "SYS:HH:MM:ss",
    singleLine: true,
    errorLikeObjectKeys: ["err"],
  });
  return { write: (line) => stdout.write(format(line) + framesOf(line)) };
}

/** Readable on a terminal, JSON otherwise. */
export async function createLogger(level: string, secrets: Secrets): Promise<Logger> {
  return pino({ level, hooks: { streamWrite: (line) => secrets.redact(line) } }, await standardOutput());
}
