import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../support/folder.js";

// The files import "hookyard" by name, so it is the built declarations that are checked, as a user gets them.
it.each(["narrowing.test-d.ts", "own/provider.test-d.ts"])("%s compiles", (file) => {
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const args = [tsc, "-p", join(import.meta.dirname, file, ".."), "--listFiles"];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: "utf8" });
  expect(stdout.split("\n").filter((line) => line.includes("error TS"))).toEqual([]);
  expect(stdout).toContain(file);
  expect(status).toBe(0);
});
