import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import type { EngineParts } from "../src/engine/parts.js";
import { BUILT_IN } from "../src/modules/registry.js";
import { secretVariableOf } from "../src/providers/provider.js";
import { variableOf } from "../src/providers/source-config.js";

interface Boot {
  readonly url: string;
  readonly adminUrl: string | undefined;
  readonly isDemo: boolean;
  /** The environment without `.env`. Another shell will read that file, but will not have these. */
  readonly givenEnv: NodeJS.ProcessEnv;
}

function shellWord(text: string): string {
  return /^[\w./:=@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** A command that works when pasted into another shell in this folder. */
function sendCommand({ settings }: EngineParts, { url, adminUrl, givenEnv }: Boot): string {
  const isLocal = existsSync("node_modules/.bin/hookyard") || existsSync("dist/cli/hookyard.js");
  // Started by its name and not through npm, as in the container, it is on the path.
  const isOnPath =
    basename(process.argv[1] ?? "") === "hookyard" &&
    !givenEnv.npm_command &&
    !process.argv[1]?.includes("node_modules");
  const words = isLocal && !isOnPath ? ["npx", "hookyard", "send"] : ["hookyard", "send"];
  if (givenEnv.HOST || givenEnv.PORT || settings.PORT === 0) words.push("--url", url);
  if (adminUrl && (givenEnv.ADMIN_PORT || settings.ADMIN_PORT === 0)) words.push("--admin-url", adminUrl);
  if (givenEnv.DATA_DIR) words.push("--data-dir", settings.DATA_DIR);
  return words.map(shellWord).join(" ");
}

/** Tells where everything is, and what to do next. */
export function welcome(parts: EngineParts, boot: Boot): void {
  const { settings, sources, registry, telemetry } = parts;
  const { log } = telemetry;
  const handlers = registry.list().length;
  if (handlers === 0)
    log.warn(`No handlers in ${settings.HANDLERS_DIR}: updates will be stored and consumed unhandled`);
  for (const warning of registry.warnings) log.warn(warning);
  for (const provider of registry.providers.values()) {
    if (BUILT_IN.has(provider.name) || [...sources.values()].some((source) => source.provider === provider)) continue;
    log.warn(
      `The provider ${provider.name} has no source; set ${variableOf(provider.name, secretVariableOf(provider))} to open one`,
    );
  }
  log.info({ handlers }, `Hookyard is listening at ${boot.url}`);
  for (const { config, provider } of sources.values()) {
    log.info(`Source ${config.name} (${provider.name}): ${config.publicUrl ?? boot.url}/webhooks/${config.name}`);
  }
  const token = settings.ADMIN_TOKEN ? "ADMIN_TOKEN" : `in ${join(settings.DATA_DIR, "admin-token")}`;
  log.info(`Admin routes and metrics are at ${boot.adminUrl ?? boot.url}; the admin token is ${token}`);
  if (boot.isDemo) log.info(`No source is configured, so demo is open. Try it: ${sendCommand(parts, boot)}`);
}
