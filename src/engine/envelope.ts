import type { Source } from "../providers/provider.js";
import type { WebhookRequest } from "../providers/request.js";
import type { Envelope } from "../store/store.js";
import type { Secrets } from "../telemetry/secrets.js";

/** Signatures count: with the body, one is all it takes to send the request again. */
const SECRET_NAME =
  /auth|cookie|credential|hmac|jwt|passw|secret|signature|(?<!idempotency-)token|api[-_]?key|^key$|\bsig\b/i;

function withoutSecretParameters(url: string): string {
  return url.replace(/([?&])([^=&?]*)=[^&]*/g, (whole, lead, name) =>
    SECRET_NAME.test(name) ? `${lead}${name}=[redacted]` : whole,
  );
}

/** The request as it is stored. What is secret in its headers and its URL never reaches the disk. */
export function toEnvelope(
  { config, provider, recipient, moderator }: Source,
  request: WebhookRequest,
  secrets: Secrets,
): Envelope {
  const headers: Record<string, string> = {};
  const own = provider.secretHeaders?.(config).map((name) => name.toLowerCase());
  for (const name in request.headers) {
    if (!SECRET_NAME.test(name) && !own?.includes(name)) headers[name] = secrets.redact(request.header(name) ?? "");
  }
  const { receivedAt, method, body } = request;
  const url = request.url.includes("?") ? secrets.redact(withoutSecretParameters(request.url)) : request.url;
  return {
    source: config.name,
    provider: provider.name,
    recipient,
    moderator,
    receivedAt,
    method,
    url,
    headersJson: JSON.stringify(headers),
    body,
  };
}
