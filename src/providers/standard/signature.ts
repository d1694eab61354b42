import { randomUUID } from "node:crypto";
import type { ProviderDefinition, Verification } from "../provider.js";
import type { WebhookRequest } from "../request.js";
import { checkTimestamp, hmac, isSameDigest, malformedHeader, missingHeader } from "../signatures.js";

export function headerOf(request: WebhookRequest, name: "id" | "timestamp" | "signature"): string | undefined {
  return request.header(`webhook-${name}`);
}

function keyOf(secret: string): Buffer {
  return Buffer.from(secret.replace(/^whsec_/, ""), "base64");
}

export const check: ProviderDefinition["check"] = (_source, secrets, report) => {
  for (const [variable, secret] of secrets) {
    if (!/^(whsec_)?[\w+/-]{2,}={0,2}$/.test(secret)) {
      report.fault(`${variable} must be whsec_ followed by base64, as the sender shows it, without quotes or spaces`);
    }
  }
};

export function verify(request: WebhookRequest, secret: string): Verification {
  const signatures = headerOf(request, "signature");
  const id = headerOf(request, "id");
  const timestamp = headerOf(request, "timestamp");
  if (!signatures) return missingHeader("webhook-signature");
  if (!id) return missingHeader("webhook-id");
  if (!timestamp) return missingHeader("webhook-timestamp");
  if (!/^\d{1,15}$/.test(timestamp)) return malformedHeader("webhook-timestamp", "a number of seconds");
  // Node reads headers as Latin-1, so this gives back the bytes that were sent.
  const expected = hmac("sha256", keyOf(secret), "base64", Buffer.from(`${id}.${timestamp}.`, "latin1"), request.body);
  const matches = signatures
    .split(" ")
    .some((entry) => entry.startsWith("v1,") && isSameDigest(entry.slice(3), expected, "base64"));
  return matches && checkTimestamp(Number(timestamp), request.receivedAt);
}

export function sign(request: WebhookRequest, secret: string): Record<string, string> {
  const id = headerOf(request, "id") ?? `msg_${randomUUID()}`;
  const timestamp = `${Math.floor(request.receivedAt / 1000)}`;
  const signature = hmac("sha256", keyOf(secret), "base64", `${id}.${timestamp}.`, request.body);
  return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
}
