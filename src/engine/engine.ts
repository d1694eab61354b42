import { messageOf, Refusal, SetupError } from "../errors.js";
import type { Registry } from "../modules/registry.js";
import type { Surroundings } from "../providers/diagnose.js";
import type { Settings } from "../settings/settings.js";
import type { Store } from "../store/store.js";
import type { Telemetry } from "../telemetry/telemetry.js";
import { Ingest } from "./ingest.js";
import { Rejections } from "./rejections.js";
import { runRetention } from "./retention.js";
import { Scheduler } from "./scheduler.js";

export interface EngineParts extends Surroundings {
  readonly settings: Settings;
  readonly store: Store;
  readonly registry: Registry;
  readonly telemetry: Telemetry;
}

/** Everything between HTTP and the store. It takes webhooks from the outset, and dispatches once started. */
export class Engine {
  readonly ingest: Ingest;
  readonly rejections: Rejections;
  readonly #scheduler: Scheduler;
  readonly #stopping = new AbortController();

  constructor(readonly parts: EngineParts) {
    this.#scheduler = new Scheduler(parts);
    this.rejections = new Rejections(parts);
    this.ingest = new Ingest({ ...parts, rejections: this.rejections, onStored: () => this.#scheduler.wake() });
  }

  async start(): Promise<void> {
    const { store, settings, telemetry } = this.parts;
    await this.#scheduler.start().catch((error: unknown) => {
      throw new SetupError(`Cannot write to the store: ${messageOf(error)}`);
    });
    runRetention(store, settings.RETENTION_DAYS, telemetry.log, this.#stopping.signal);
  }

  /** Throws a `Refusal` unless a webhook could be stored now. */
  async checkReady(): Promise<void> {
    this.ingest.checkOpen();
    await this.parts.store.checkWritable().catch((cause: unknown) => {
      throw new Refusal("store_unavailable", "The store is not taking writes", { cause });
    });
  }

  /** Refuses webhooks from now on, and resolves when no lease is claimed any more. The store stays open. */
  async stop(): Promise<void> {
    this.ingest.close();
    this.#stopping.abort();
    await this.#scheduler.stop(this.parts.settings.SHUTDOWN_TIMEOUT_MS);
  }
}
