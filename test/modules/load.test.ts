import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { findModules } from "../../src/modules/find.js";
import { folder } from "../support/folder.js";
import { bootError, handlerModule, notesIn, project, start } from "../support/server.js";

const plain = (body = "app.on(message, () => {});") =>
  `import { defineHandlers, message } from "hookyard";\nexport default defineHandlers(async (app) => {\n${body}\n});`;

it("modules are found in path order, through links, without tests, declarations and hidden files", () => {
  const skipped = [
    "a.test.ts",
    "a.spec.js",
    "a.d.ts",
    "_a.ts",
    ".a.ts",
    "_lib/a.ts",
    "node_modules/a/i.js",
    "test/a.ts",
    "a.md",
  ];
  const dir = folder(
    Object.fromEntries(["b.js", "a/z.mjs", "a.ts", "..data/c.ts", ...skipped].map((path) => [path, ""])),
  );
  symlinkSync("..data/c.ts", join(dir, "c.ts"));
  symlinkSync(dir, join(dir, "loop"));
  expect(findModules(dir)).toEqual(["a.ts", "a/z.mjs", "b.js", "c.ts"]);
});

it.each([{}, { "package.json": '{"type":"module"}' }])(
  "every kind of module and what it imports gets hookyard in a bare folder, and loads once (%o)",
  async (files) => {
    const dir = folder({
      ...files,
      "handlers/a.ts": `import { shared } from "./_shared.js";\n${plain("app.on(shared, () => {});")}`,
      "handlers/_shared.ts": `import { status, type Filter } from "hookyard";\nexport const shared: Filter = status;`,
      "handlers/b.js": plain(),
      "handlers/c.mjs": `import { other } from "./_other.mjs";\nawait null;\n${plain("app.on(other, () => {});")}`,
      "handlers/_other.mjs": `export { github as other } from "hookyard";`,
      "handlers/d/e.ts": Buffer.from(`\uFEFF${plain('app.on(message.text("é"), () => {});')}`, "utf16le"),
      "handlers/f.ts": `import "./g.js";\n${plain("")}`,
      "handlers/g.ts": `import "./f.js";\n${handlerModule("")}\nnote("g loaded");`,
    });
    const { handlers } = await (await start(dir)).get("/handlers");
    expect(handlers.map(({ name }) => name)).toEqual(["a:status", "b:message", "c:github", 'd/e:text containing "é"']);
    expect(notesIn(dir)).toEqual(["g loaded"]);
  },
);

it.each([
  ["a syntax error", { "handlers/x.ts": plain("const = 1;") }, /x\.ts:3: Unexpected token/],
  ["a syntax error in JavaScript", { "handlers/x.mjs": plain("\nconst = 1;") }, /x\.mjs:4: Unexpected token/],
  ["a throw", { "handlers/x.ts": `type A = 1;\n\nthrow new Error("no key");\n${plain()}` }, /x\.ts:3: no key/],
  ["a late throw", { "handlers/x.js": plain("await null;\nnull.x;") }, /x\.js:4: Cannot read/],
  [
    "a bad filter",
    { "handlers/x.ts": plain("\napp.on(message.text, () => {});") },
    /x\.ts:4: expected a filter.*call it/,
  ],
  [
    "a missing import",
    { "handlers/x.ts": `\nimport "left-out";\n${plain()}` },
    /x\.ts:2: Cannot find module 'left-out'/,
  ],
  [
    "a broken import",
    { "handlers/x.ts": `import "./_y.js";\n${plain()}`, "handlers/_y.ts": "\nlet a a;" },
    /x\.ts, at .*_y\.ts:2: /,
  ],
  [
    "a promise that never settles",
    { "handlers/x.ts": plain("await new Promise(() => {});") },
    /x\.ts: it awaits a promise/,
  ],
  ["no default export", { "handlers/x.ts": "export const a = 1;" }, /x\.ts: it has no `export default defineHandlers/],
  [
    "two handlers of one name",
    { "handlers/x.ts": plain('app.on(message, () => {}, { name: "a" });\napp.use(() => {}, { name: "a" });') },
    /x\.ts:4: two handlers of this module are named "a"/,
  ],
  ["a secret in its error", { "handlers/x.ts": "throw process.env.WHATSAPP_APP_SECRET;" }, /x\.ts: \[redacted\]/],
  ["a legacy encoding", { "handlers/x.ts": Buffer.from(`// é\n${plain()}`, "latin1") }, /x\.ts: .*save it as UTF-8/],
])("a module with %s stops the boot in one line", async (_what, files, expected) => {
  const message = await bootError(folder(files));
  expect(message).toMatch(expected);
  expect(message.trim().split("\n")).toHaveLength(1);
});

it("handlers that would share a name get names of their own", async () => {
  const server = await start(project(`app.on(message, () => 1); for (const n of [1, 2]) app.on(message, () => n);`));
  const names = (await server.get("/handlers")).handlers.map(({ name }) => name);
  expect(new Set(names).size).toBe(3);
  for (const name of names) expect(name).toMatch(/^main:message#[0-9a-f]{6}(-2)?$/);
  expect(server.run.stdout).toContain(`Only their order tells the handlers named ${names[1]} apart`);
});

it("middleware on the same filter does not rename a handler", async () => {
  const server = await start(project(`app.use(message, (_ctx, next) => next()); app.on(message, () => {});`));
  expect((await server.get("/handlers")).handlers).toMatchObject([{ kind: "use" }, { name: "main:message" }]);
});

it("registering after the boot is the handler's error, since it would not survive a restart", async () => {
  const server = await start(project(`app.on(message, () => app.on(status, () => {}));`), { MAX_ATTEMPTS: "1" });
  await server.lease(await server.say("hi"), { errors: [{ message: expect.stringContaining("register at boot") }] });
});
