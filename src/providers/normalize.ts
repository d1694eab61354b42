import { messageOf, Refusal } from "../errors.js";
import type { Update } from "../updates/update.js";
import { idOf } from "./fields.js";
import type { Source, UpdateDraft } from "./provider.js";
import { Unreadable, type WebhookRequest } from "./request.js";
import { sha256 } from "./signatures.js";

/** Ten times what any sender documents. It bounds the time that one commit can take. */
const MAX_UPDATES_PER_ENVELOPE = 10_000;
const MAX_KEY_LENGTH = 256;

/** A key that any database can index exactly: one that is too long, or is not clean text, is replaced by its hash. */
function toKey(text: string): string {
  const isClean = text.length <= MAX_KEY_LENGTH && text.isWellFormed() && !text.includes("\0");
  return isClean ? text : `sha256:${sha256(Buffer.from(text, "utf16le"))}`;
}

/** As much of the body as can be read: its JSON, else its text, else null. */
function readablePart(request: WebhookRequest): unknown {
  for (const read of [() => request.json(), () => request.text()]) {
    try {
      return read();
    } catch (error) {
      if (error instanceof Refusal) throw error;
    }
  }
  return null;
}

function readDrafts({ provider, config }: Source, request: WebhookRequest): readonly UpdateDraft[] {
  try {
    const drafts = provider.normalize(request, config);
    if (drafts.length === 0) throw new Unreadable("the envelope holds no update");
    if (drafts.length > MAX_UPDATES_PER_ENVELOPE) {
      throw new Unreadable(`the envelope holds more than ${MAX_UPDATES_PER_ENVELOPE} updates`);
    }
    return drafts;
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const reason = error instanceof Unreadable ? error.message : `the provider failed: ${messageOf(error)}`;
    return [{ kind: "unknown", type: "unknown", reason, payload: readablePart(request) }];
  }
}

/** The updates of an authentic request: always at least one. It throws only to refuse a request that breaks a limit. */
export function normalize(source: Source, request: WebhookRequest): Update[] {
  const { provider, config } = source;
  const receivedAt = new Date(request.receivedAt).toISOString();
  let envelopeId: string | undefined;
  const defaultId = (index: number) => {
    envelopeId ??= provider.deliveryId?.(request, config) || `sha256:${sha256(request.body)}`;
    return index === 0 ? envelopeId : `${envelopeId}:${index}`;
  };
  return readDrafts(source, request).map((draft, index) => {
    const conversation = idOf(draft.conversation);
    const { kind, type, occurredAt, context, payload } = draft;
    // Field by field, which is several times faster than a spread. The kind decides which extra is set.
    return {
      id: toKey(idOf(draft.id) ?? defaultId(index)),
      source: config.name,
      provider: provider.name,
      kind,
      type,
      conversation: conversation === undefined ? null : toKey(conversation),
      receivedAt,
      occurredAt: occurredAt && !Number.isNaN(occurredAt.getTime()) ? occurredAt.toISOString() : null,
      message: draft.kind === "message" ? draft.message : undefined,
      status: draft.kind === "status" ? draft.status : undefined,
      reason: draft.kind === "unknown" ? draft.reason : undefined,
      context,
      payload: payload ?? null,
    } as Update;
  });
}
