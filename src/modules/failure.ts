import { existsSync, realpathSync } from "node:fs";
import { dirname, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "../errors.js";

interface Module {
  readonly dir: string;
  readonly path: string;
  readonly source: string | undefined;
}

const PARSE_ERROR = /^(?:ParseError: )?(.*?)\s*\n\s*(\S.*:\d+):\d+\s*$/s;
const MISSING_IMPORT = /^Cannot find (?:module|package) '([^']+)'/;

/** The file and line of the innermost frame that lies in one of `folders`. */
function frameIn(error: unknown, folders: readonly string[]): string | undefined {
  const stack = error instanceof Error ? String(error.stack) : "";
  for (const [, location = "", line] of stack.matchAll(/^\s+at (?:.*? \(|async )?(.+):(\d+):\d+\)?$/gm)) {
    const file = location.startsWith("file:") ? fileURLToPath(location) : location;
    const inside = folders.find((folder) => file.startsWith(folder + sep));
    if (inside && !file.includes("node_modules", inside.length)) return `${file}:${line}`;
  }
  return undefined;
}

/** One message for a module that failed to load: the file, the line if it can be told, and the cause. */
export function describeFailure(error: unknown, { dir, path, source }: Module): string {
  const message = messageOf(error);
  const parse = PARSE_ERROR.exec(message);
  const missing = MISSING_IMPORT.exec(message);
  const importLine = missing && source ? source.split("\n").findIndex((line) => mentions(line, missing[1])) + 1 : 0;
  const folders = [realpathSync(dir), existsSync(path) ? dirname(realpathSync(path)) : dir];
  const place = parse?.[2] ?? (importLine ? `${path}:${importLine}` : frameIn(error, folders)) ?? path;
  const where = place.startsWith(path) ? place : `${path}, at ${place}`;
  return `Cannot load the handler module ${where}: ${parse?.[1] ?? missing?.[0] ?? message}`;
}

function mentions(line: string, specifier = ""): boolean {
  return line.includes(`"${specifier}"`) || line.includes(`'${specifier}'`);
}
