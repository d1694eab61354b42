#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command } from "commander";
import { SetupError } from "../src/errors.js";

const { version } = JSON.parse(readFileSync(new URL(import.meta.resolve("hookyard/package.json")), "utf8"));

const program = new Command("hookyard")
  .description("Verifies, stores, orders and retries webhooks. Settings come from the environment and .env.")
  .version(version)
  .showHelpAfterError("Run hookyard --help to see the commands.");

// Each command loads its own code, so that one does not pay for another's dependencies.
program
  .command("serve")
  .description("run the server")
  .action(async () => (await import("./serve.js")).serve());

program
  .command("send")
  .description("post a correctly signed sample to a running server, and print its lease")
  .argument("[source]", "a source's name (default: the only one)")
  .argument("[sample]", "one of its provider's samples (default: the first)")
  .option("--text <text>", "what the sample says", "Hello, Hookyard")
  .option("--url <url>", "the server's address (default: from HOST and PORT)")
  .option("--admin-url <url>", "where the admin routes are (default: --url, at ADMIN_PORT if that is set)")
  .option("--data-dir <dir>", "where the server's generated secrets are (default: DATA_DIR)")
  .action(async (source, sample, options) => (await import("./send.js")).send({ source, sample, ...options }));

program
  .command("listen")
  .description("connect as a remote recipient, and post each update to a local HTTP server")
  .requiredOption("--forward <url>", "where to post; a 2xx finalizes the lease, and anything else rolls it back")
  .option("--url <url>", "the Hookyard server's address (default: from HOST and PORT)")
  .option(
    "--party <name>",
    "whose token to read from PARTY_<NAME>_TOKEN (default: PARTY_TOKEN, else the only recipient's)",
  )
  .option("--token <token>", "the token itself, which other users of this machine can then see")
  .option("--concurrency <count>", "how many updates to forward at once", "8")
  .option("--timeout <ms>", "how long the local server may take", "30000")
  .action(async (options) => (await import("./listen.js")).listen(options));

const db = program.command("db").description("move or back up the SQLite database in DATA_DIR");

db.command("copy")
  .description("copy a stopped SQLite installation to the empty PostgreSQL database at DATABASE_URL")
  .action(async () => (await import("./db.js")).copy());

db.command("backup")
  .description("write a consistent copy of the SQLite database, also while the server runs")
  .argument("<destination>", "a new file, or a folder to put hookyard.db in")
  .action(async (destination) => (await import("./db.js")).backup(destination));

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof SetupError ? `hookyard: ${error.message}` : error);
  process.exitCode = 1;
}
// A handler module may have left timers or sockets open. What is still to be written gets a moment, in case it is read.
setTimeout(() => process.exit(), 1000);
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit();
