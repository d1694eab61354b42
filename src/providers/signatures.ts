import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import type { ProviderDefinition, Rejection } from "./provider.js";
import type { WebhookRequest } from "./request.js";

/** How far a signed timestamp may be from our clock. */
const TOLERANCE_SECONDS = 300;

export type DigestEncoding = "hex" | "base64" | "base64url";

export function hmac(
  algorithm: string,
  key: string | Buffer,
  encoding: DigestEncoding,
  ...parts: (string | Buffer)[]
): string {
  const mac = createHmac(algorithm, key);
  for (const part of parts) mac.update(part);
  return mac.digest(encoding);
}

export function sha256(data: string | Buffer): string {
  return createHash("sha256").update(data).digest("hex");
}

/** An id for something that has none. */
export function fingerprint(...parts: unknown[]): string {
  return `sha256:${sha256(JSON.stringify(parts))}`;
}

/** Without the whitespace and quotes that copying and pasting leaves around a secret. */
export function tidySecret(secret: string): string {
  return secret.replace(/^[\s\u200b"'“”‘’]+|[\s\u200b"'“”‘’]+$/g, "");
}

/** Compares in constant time. Hashing first hides the secret's length as well. */
export function isSameSecret(given: string, expected: string): boolean {
  return timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(expected)));
}

/**
 * Compares in constant time, and as text: Node's decoders skip what they cannot read, and would let junk through.
 * Hex may be in either case, and base64 with or without its padding.
 */
export function isSameDigest(given: string, expected: string, encoding: DigestEncoding): boolean {
  const canonical = (text: string) =>
    Buffer.from(encoding === "hex" ? text.toLowerCase() : text.replace(/={1,2}$/, ""));
  const left = canonical(given);
  const right = canonical(expected);
  return left.length === right.length && timingSafeEqual(left, right);
}

export function missingHeader(name: string): Rejection {
  return { cause: "header_missing", detail: `The ${name} header is missing.` };
}

export function malformedHeader(name: string, expected: string): Rejection {
  return { cause: "header_malformed", detail: `The ${name} header is not ${expected}.` };
}

export function isSeconds(text: string | undefined): text is string {
  return /^\d{1,15}$/.test(text ?? "");
}

export function secondsOf(request: WebhookRequest): string {
  return `${Math.floor(request.receivedAt / 1000)}`;
}

/** For a request whose signature, which covers `seconds`, has matched. */
export function checkTimestamp(seconds: string, request: WebhookRequest): true | Rejection {
  const age = Number(secondsOf(request)) - Number(seconds);
  if (Math.abs(age) <= TOLERANCE_SECONDS) return true;
  return {
    cause: "timestamp_off",
    detail:
      `The signature matches, but its timestamp is off by ${Math.abs(age)} seconds (in the ${age > 0 ? "past" : "future"}), ` +
      `and the limit is ${TOLERANCE_SECONDS}. Either this machine's clock is wrong or an old request was sent again.`,
  };
}

export interface BodySignature {
  readonly header: string;
  readonly algorithm: string;
  readonly encoding: DigestEncoding;
  readonly prefix: string;
}

/** The commonest scheme: one header with an HMAC of the raw body. */
export function bodySignature({ header, algorithm, encoding, prefix }: BodySignature) {
  return {
    verify(request, secret) {
      const signature = request.header(header);
      if (!signature) return missingHeader(header);
      if (!signature.startsWith(prefix)) return malformedHeader(header, `of the form ${prefix}<${encoding}>`);
      return isSameDigest(
        signature.slice(prefix.length).trimStart(),
        hmac(algorithm, secret, encoding, request.body),
        encoding,
      );
    },
    sign: (request, secret) => ({ [header]: prefix + hmac(algorithm, secret, encoding, request.body) }),
  } satisfies Pick<ProviderDefinition, "verify" | "sign">;
}

/** GitHub's scheme, which Meta uses too. */
export const hubSignature = bodySignature({
  header: "X-Hub-Signature-256",
  algorithm: "sha256",
  encoding: "hex",
  prefix: "sha256=",
});
