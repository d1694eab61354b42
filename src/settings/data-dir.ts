import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf, SetupError } from "../errors.js";
import { decodeText } from "../text.js";

/** The secrets that the server makes for itself, by the names of their files. */
export type GeneratedSecret = "admin-token" | "demo-secret";

function inDataDir<T>(dataDir: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new SetupError(`Cannot use DATA_DIR ${dataDir}: ${messageOf(error)}`);
  }
}

export function createDataDir(dataDir: string): void {
  inDataDir(dataDir, () => mkdirSync(dataDir, { recursive: true, mode: 0o700 }));
}

export function readGenerated(dataDir: string, name: GeneratedSecret): string | undefined {
  return inDataDir(dataDir, () => {
    try {
      return decodeText(readFileSync(join(dataDir, name)))?.trim() || undefined;
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw error;
    }
  });
}

/** Made on first use, and the same from then on. */
export function generateOnce(dataDir: string, name: GeneratedSecret): string {
  return (
    readGenerated(dataDir, name) ??
    inDataDir(dataDir, () => {
      const secret = randomBytes(32).toString("hex");
      // By way of a rename, so that a crash cannot leave half a secret.
      const draft = join(dataDir, `${name}.new`);
      writeFileSync(draft, `${secret}\n`, { mode: 0o600, flush: true });
      renameSync(draft, join(dataDir, name));
      return secret;
    })
  );
}
