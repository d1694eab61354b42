import type { Message, Status } from "../updates/chat.js";
import type { WebhookRequest } from "./request.js";

/** What a provider may know of the source that it serves. */
export interface SourceConfig {
  readonly name: string;
  /** The provider's `variables` that are set, by suffix. */
  readonly values: Readonly<Record<string, string | undefined>>;
  /** `PUBLIC_URL`, without a slash at the end. */
  readonly publicUrl: string | undefined;
  /** A variable's whole name, for messages: `SHOP_APP_SECRET` for `APP_SECRET`. */
  variable(suffix: string): string;
}

/** Why a request is not authentic. Only the operator sees it; `detail` must hold no secret and no signature. */
export interface Rejection {
  readonly cause: "header_missing" | "header_malformed" | "timestamp_off" | "signature_mismatch" | "url_mismatch";
  readonly detail: string;
}

/** Only `true` lets a request in. `false` is a signature that does not match. */
export type Verification = boolean | Rejection;

interface DraftBase {
  /** What tells a repeat. Without one it is `deliveryId`, or else a hash of the body. */
  readonly id?: string | undefined;
  readonly type: string;
  readonly conversation?: string | null | undefined;
  readonly occurredAt?: Date | null | undefined;
  readonly payload: unknown;
  /** What the envelope says around the item, such as the account that it came to. */
  readonly context?: unknown;
}

/** An update as its provider makes it. The server adds `source`, `provider` and `receivedAt`. */
export type UpdateDraft = DraftBase &
  (
    | { readonly kind: "message"; readonly message: Message }
    | { readonly kind: "status"; readonly status: Status }
    | { readonly kind: "event" }
    | { readonly kind: "unknown"; readonly reason: string }
  );

/** A request as its sender would make it, but for the signature. */
export interface Sample {
  readonly headers?: Readonly<Record<string, string>>;
  readonly body: string;
}

export interface SampleInput {
  /** New each time, so that the sample is no duplicate. */
  readonly id: string;
  /** What the person in the sample says. */
  readonly text: string;
  readonly now: Date;
  readonly source: SourceConfig;
}

/** One sender's protocol. */
export interface ProviderDefinition<Name extends string = string> {
  /** Lower-case letters, digits and underscores. */
  readonly name: Name;
  /** The suffix of the variable that holds its secret; `WEBHOOK_SECRET` unless given. */
  readonly secretVariable?: string;
  /** The suffixes of its other variables. A secret one is kept out of logs, and may be given as `<NAME>_FILE`. */
  readonly variables?: Readonly<Record<string, "secret" | "plain">>;
  /** In bytes; 5 MiB unless given. */
  readonly bodyLimit?: number;
  /** The type `a.b` is a kind of `a`, so that `event("a")` matches it. */
  readonly hasSubtypes?: boolean;

  /** Judges a source's settings at boot. `secrets` has the value of each secret variable that is set, by its name. */
  check?(
    source: SourceConfig,
    secrets: ReadonlyMap<string, string>,
    report: { fault(message: string): void; warn(message: string): void },
  ): void;
  /** Sees each request before it is verified. A string is sent as the answer, and nothing is stored. */
  handshake?(request: WebhookRequest, source: SourceConfig): string | Rejection | undefined;
  /** Checks the raw bytes against one secret, in constant time. It is called once for each secret of the source. */
  verify(request: WebhookRequest, secret: string, source: SourceConfig): Verification | Promise<Verification>;
  /** The sender's id for this delivery, if it can be read without the body. */
  deliveryId?(request: WebhookRequest, source: SourceConfig): string | undefined;
  /** The updates of an authentic request, in order. If it throws or finds none, one unknown update is stored. */
  normalize(request: WebhookRequest, source: SourceConfig): readonly UpdateDraft[];

  /** The headers that make `request` authentic, for `hookyard send`. */
  sign?(request: WebhookRequest, secret: string, source: SourceConfig): Record<string, string>;
  /** For `hookyard send`, by name. The first is the default. */
  readonly samples?: Readonly<Record<string, (input: SampleInput) => Sample>>;
}

/** A provider with its secrets, served at `/webhooks/<name>`. */
export interface Source {
  readonly config: SourceConfig;
  readonly provider: ProviderDefinition;
  /** The current one, then the previous one if it is set. */
  readonly secrets: readonly [string, ...string[]];
}

export function secretVariableOf(provider: ProviderDefinition): string {
  return provider.secretVariable ?? "WEBHOOK_SECRET";
}

export function bodyLimitOf(provider: ProviderDefinition): number {
  return provider.bodyLimit ?? 5 * 1024 * 1024;
}
