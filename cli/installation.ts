import { existsSync } from "node:fs";
import { SetupError } from "../src/errors.js";
import * as api from "../src/index.js";
import { loadModules } from "../src/modules/load.js";
import { Registry } from "../src/modules/registry.js";
import * as builtin from "../src/providers/builtin.js";
import type { ProviderDefinition, Source } from "../src/providers/provider.js";
import { loadDotenv } from "../src/settings/dotenv.js";
import { readSettings, type Settings } from "../src/settings/settings.js";
import { readSources, sourceConfig } from "../src/settings/sources.js";
import { Variables } from "../src/settings/variables.js";
import { Secrets } from "../src/telemetry/secrets.js";

const BUILT_IN: ReadonlyMap<string, ProviderDefinition> = new Map(
  Object.values(builtin).map(({ definition }) => [definition.name, definition]),
);

/** What the operator has set up: the settings, the handler modules and the sources. */
export class Installation {
  readonly secrets = new Secrets();
  readonly variables: Variables;
  /** Not to be relied on until `sources` has returned: a faulty one has its default. */
  readonly settings: Settings;

  constructor(env: NodeJS.ProcessEnv) {
    this.variables = new Variables(env, (secret) => this.secrets.add(secret));
    for (const fault of loadDotenv(".env", env)) this.variables.fault(fault);
    this.secrets.addByName(env);
    this.settings = readSettings(this.variables);
  }

  async modules(): Promise<Registry> {
    const dir = this.settings.HANDLERS_DIR;
    if (!existsSync(dir) && !this.variables.plain("HANDLERS_DIR")) return new Registry();
    try {
      return await loadModules(dir, api);
    } catch (error) {
      // A module may have failed for want of a setting.
      this.variables.throwIfFaulty();
      throw error instanceof SetupError ? new SetupError(this.secrets.redact(error.message)) : error;
    }
  }

  /** The configured sources. Throws if any setting is faulty, naming them all. */
  sources(): Source[] {
    const sources = readSources(this.variables, BUILT_IN, this.settings.PUBLIC_URL);
    this.variables.throwIfFaulty();
    return sources;
  }

  /** The source that is opened when none is configured. */
  demoSource(secret: string): Source {
    this.secrets.add(secret);
    const config = sourceConfig("demo", {}, this.settings.PUBLIC_URL);
    return { config, provider: builtin.whatsapp.definition, secrets: [secret] };
  }
}
