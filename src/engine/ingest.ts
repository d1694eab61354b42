import { Refusal } from "../errors.js";
import { normalize } from "../providers/normalize.js";
import type { Rejection, Source } from "../providers/provider.js";
import type { WebhookRequest } from "../providers/request.js";
import type { Receipt, Store } from "../store/store.js";
import type { Telemetry } from "../telemetry/telemetry.js";
import { toEnvelope } from "./envelope.js";

/** A handshake's text, or one receipt for each update, all of them on disk. */
export type Answer = { readonly handshake: string } | { readonly receipts: readonly Receipt[] };

interface IngestParts {
  readonly store: Store;
  readonly telemetry: Telemetry;
  onStored(): void;
}

async function verify({ provider, secrets, config }: Source, request: WebhookRequest): Promise<true | Rejection> {
  let rejection: Rejection = { cause: "signature_mismatch", detail: "The signature does not match." };
  for (const secret of secrets) {
    const result = await provider.verify(request, secret, config);
    if (result === true) return true;
    if (result) rejection = result;
  }
  return rejection;
}

/** Takes a sender's request as far as the disk. */
export class Ingest {
  #open = true;

  constructor(private readonly parts: IngestParts) {}

  /** Throws a `Refusal` once the server has begun to shut down. */
  checkOpen(): void {
    if (!this.#open) throw new Refusal("shutting_down", "The server is shutting down");
  }

  close(): void {
    this.#open = false;
  }

  /** Throws a `Refusal` if nothing was stored. */
  async receive(source: Source, request: WebhookRequest): Promise<Answer> {
    const handshake = source.provider.handshake?.(request, source.config);
    if (typeof handshake === "string") return { handshake };
    if (handshake) throw new Refusal("handshake_failed", "The handshake failed", { cause: handshake.detail });
    if (request.method !== "POST") throw new Refusal("method_not_allowed", "This source has no handshake; send a POST");
    const verified = await verify(source, request);
    if (verified !== true) throw new Refusal("invalid_signature", "Invalid signature", { cause: verified.detail });
    return { receipts: await this.#store(source, request) };
  }

  async #store(source: Source, request: WebhookRequest): Promise<Receipt[]> {
    const { store, telemetry, onStored } = this.parts;
    const updates = normalize(source, request);
    const rows = updates.map((update) => ({
      id: update.id,
      conversation: update.conversation,
      json: JSON.stringify(update),
    }));
    this.checkOpen();
    const receipts = await store
      .accept(toEnvelope(source, request, telemetry.secrets), rows)
      .catch((cause: unknown) => {
        throw cause instanceof Refusal
          ? cause
          : new Refusal("store_unavailable", "The update was not stored", { cause });
      });
    for (const [index, { kind }] of updates.entries()) {
      if (receipts[index]?.duplicate) continue;
      telemetry.metrics.updates.inc({ source: source.config.name, kind });
      telemetry.metrics.transitions.inc({ state: "GRANTED" });
    }
    onStored();
    return receipts;
  }
}
