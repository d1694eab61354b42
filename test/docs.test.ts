import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { folder, ROOT } from "./support/folder.js";

const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((path) => `docs/${path}`)]
  .filter((path) => path.endsWith(".md"))
  .map((path) => ({ path, text: readFileSync(join(ROOT, path), "utf8") }));

it("every link in the docs leads to a file", () => {
  const links = PAGES.flatMap(({ path, text }) =>
    [...text.matchAll(/\]\(([^)#:]+)[#)]/g)].map(([, target]) => join(ROOT, dirname(path), target)),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter((link) => !existsSync(link))).toEqual([]);
});

it("every TypeScript example in the docs type-checks", () => {
  const examples = PAGES.flatMap(({ path, text }) =>
    [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => [`${path}.${index}.mts`, code]),
  );
  const config = { extends: join(ROOT, "test/types/tsconfig.json"), include: ["**/*.mts"] };
  const dir = folder({ ...Object.fromEntries(examples), "tsconfig.json": JSON.stringify(config) });
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(ROOT, join(dir, "node_modules/hookyard"));
  symlinkSync(join(ROOT, "node_modules/@types"), join(dir, "node_modules/@types"));
  const tsc = spawnSync(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), "-p", dir], {
    encoding: "utf8",
  });
  expect(examples.length).toBeGreaterThan(5);
  expect([tsc.stdout, tsc.status]).toEqual(["", 0]);
});
