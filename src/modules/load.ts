import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { createJiti } from "jiti";
import { messageOf, SetupError } from "../errors.js";
import { decodeText } from "../text.js";
import type { HandlerModule } from "./define.js";
import { describeFailure } from "./failure.js";
import { findModules } from "./find.js";
import { Registry } from "./registry.js";

const SLOW_MS = 5000;

/** Loads the modules under `dir`. `api` is what they get from `import "hookyard"`, wherever they are. */
export async function loadModules(dir: string, api: object, onSlow: (path: string) => void): Promise<Registry> {
  let files: string[];
  try {
    files = findModules(dir);
  } catch (error) {
    throw new SetupError(`Cannot read HANDLERS_DIR ${dir}: ${messageOf(error)}`);
  }
  // No cache on disk: its default place is a shared temporary folder, and what is there gets run.
  const jiti = createJiti(join(dir, "_"), { virtualModules: { hookyard: api }, fsCache: false, interopDefault: true });
  const registry = new Registry();
  for (const file of files) {
    const path = join(dir, file);
    let source: string | undefined;
    try {
      source = decodeText(readFileSync(path));
      if (source === undefined) throw new Error("it is not valid UTF-8; save it as UTF-8");
      const filename = realpathSync(path);
      // Another module may have imported this one already.
      const exported =
        jiti.cache[filename]?.exports ?? jiti.evalModule(source, { filename, async: true, forceTranspile: true });
      const load = async () => registry.include(file.replace(/\.\w+$/, ""), setupOf(await exported));
      await watched(load(), () => onSlow(path));
    } catch (error) {
      throw new SetupError(describeFailure(error, { dir, path, source }));
    }
  }
  return registry;
}

/** Left alone, Node would exit without a word when a module awaits something that can no longer happen. */
async function watched(loading: Promise<void>, onSlow: () => void): Promise<void> {
  const timer = setTimeout(onSlow, SLOW_MS).unref();
  let onStuck = () => {};
  const stuck = new Promise<never>((_resolve, reject) => {
    onStuck = () => reject("it awaits a promise that can never settle");
  });
  process.once("beforeExit", onStuck);
  try {
    await Promise.race([loading, stuck]);
  } finally {
    clearTimeout(timer);
    process.off("beforeExit", onStuck);
  }
}

function setupOf(exported: unknown): HandlerModule {
  const setup = typeof exported === "object" && exported && "default" in exported ? exported.default : exported;
  // Any function can be called with the app.
  if (typeof setup === "function") return setup as HandlerModule;
  throw new Error(
    "it has no `export default defineHandlers((app) => { ... })`. If it is only imported by others, " +
      "start its name with _",
  );
}
