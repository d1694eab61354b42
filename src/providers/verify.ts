import { messageOf } from "../errors.js";
import type { Rejection, Source } from "./provider.js";
import { WebhookRequest } from "./request.js";

const MISMATCH: Rejection = { cause: "signature_mismatch", detail: "The signature does not match." };

/** A sender may sign what it compressed, and a proxy may compress what was signed. */
function signedForms(request: WebhookRequest): WebhookRequest[] {
  return request.content === request.body
    ? [request]
    : [request, new WebhookRequest({ ...request, body: request.content })];
}

/** Whether any of the source's secrets makes the request authentic. If none does, the most telling reason. */
export async function verify(
  { provider, secrets, config }: Source,
  request: WebhookRequest,
): Promise<true | Rejection> {
  let rejection = MISMATCH;
  for (const form of signedForms(request)) {
    for (const secret of secrets) {
      try {
        const result = await provider.verify(form, secret, config);
        if (result === true) return true;
        if (rejection === MISMATCH && typeof result === "object" && typeof result?.detail === "string")
          rejection = result;
      } catch (error) {
        rejection = { cause: "verification_failed", detail: `The provider could not verify it: ${messageOf(error)}.` };
      }
    }
  }
  return rejection;
}
