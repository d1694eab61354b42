import { readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";

const MODULE = /\.(ts|js|mts|mjs)$/;
const NOT_A_MODULE = /\.(d|test|spec|test-d)\.\w+$/;
const SKIPPED_FOLDERS = new Set(["node_modules", "test", "tests"]);

/** The handler modules under `root`, as relative paths with forward slashes, in the order in which they load. */
export function findModules(root: string): string[] {
  const visited = new Set<string>();
  const walk = (folder: string): string[] => {
    // Links are followed, as mounted volumes are made of them, but never in a circle.
    const real = realpathSync(join(root, folder));
    if (visited.has(real)) return [];
    visited.add(real);
    return readdirSync(real).flatMap((name) => {
      if (name.startsWith("_") || name.startsWith(".")) return [];
      const isFolder = statSync(join(real, name), { throwIfNoEntry: false })?.isDirectory();
      if (isFolder) return SKIPPED_FOLDERS.has(name) ? [] : walk(`${folder}${name}/`);
      return MODULE.test(name) && !NOT_A_MODULE.test(name) ? [folder + name] : [];
    });
  };
  return walk("").sort();
}
