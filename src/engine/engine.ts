import { messageOf, Refusal, SetupError } from "../errors.js";
import { Admission } from "./admission/admission.js";
import { Changes } from "./changes.js";
import { Ingest } from "./ingest.js";
import { Operator } from "./operator.js";
import { Parties } from "./parties/parties.js";
import type { EngineParts } from "./parts.js";
import { Rejections } from "./rejections.js";
import { runRetention } from "./retention.js";
import { Rounds } from "./rounds.js";
import { Scheduler } from "./scheduler.js";

/** Everything between HTTP and the store. It takes webhooks from the outset, and dispatches once started. */
export class Engine {
  readonly ingest: Ingest;
  readonly rejections: Rejections;
  readonly operator: Operator;
  readonly remote: Parties;
  readonly #scheduler: Scheduler;
  readonly #rounds: Rounds;
  readonly #stopping = new AbortController();

  constructor(readonly parts: EngineParts) {
    const wakeRounds = () => this.#rounds.wake();
    const changes = new Changes(parts.store, parts.telemetry, (leases) => {
      for (const lease of leases) admission.onChanged(lease);
      this.#wake();
    });
    const admission = new Admission(parts, changes, (party) => this.remote.connectionOf(party));
    this.remote = new Parties(parts, changes, admission, wakeRounds);
    this.operator = new Operator(parts, changes, () => this.#wake());
    this.#scheduler = new Scheduler({ ...parts, onSettled: () => this.remote.hasConnections && wakeRounds() });
    this.#rounds = new Rounds({
      ...parts,
      changes,
      admission,
      remote: this.remote,
      onFreed: () => this.#scheduler.wake(),
    });
    this.rejections = new Rejections(parts);
    const onStored = (isPending: boolean) => (isPending ? this.#wake() : this.#scheduler.wake());
    this.ingest = new Ingest({ ...parts, rejections: this.rejections, onStored });
  }

  /** Joins the store's workers and begins to dispatch. */
  async start(): Promise<void> {
    const { store, settings, telemetry } = this.parts;
    const scheduler = this.#scheduler;
    try {
      await store.join({
        wake: () => this.#wake(),
        recovered: (leases) => scheduler.onRecovered(leases),
        lost: () => scheduler.onLost(),
      });
    } catch (error) {
      throw new SetupError(`Cannot write to the store: ${messageOf(error)}`);
    }
    scheduler.start();
    this.#rounds.start();
    runRetention(store, settings.RETENTION_DAYS, telemetry.log, this.#stopping.signal);
  }

  /** Throws a `Refusal` unless a webhook could be stored now. */
  async checkReady(): Promise<void> {
    this.ingest.checkOpen();
    await this.parts.store.checkWritable().catch((cause: unknown) => {
      throw new Refusal("store_unavailable", "The store is not taking writes", { cause });
    });
  }

  /** Refuses webhooks from now on, drains the leases, and then closes the parties' sockets. The store stays open. */
  async stop(): Promise<void> {
    const timeoutMs = this.parts.settings.SHUTDOWN_TIMEOUT_MS;
    this.ingest.close();
    this.#stopping.abort();
    await this.#rounds.stop(timeoutMs, this.#scheduler.stop(timeoutMs));
  }

  #wake(): void {
    this.#scheduler.wake();
    this.#rounds.wake();
  }
}
