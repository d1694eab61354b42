import { createHmac, randomUUID } from "node:crypto";

export const APP_SECRET = "test-app-secret-0123456789";

export const hubSignature = (body, secret = APP_SECRET) => ({
  "x-hub-signature-256": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
});

export const textItem = (body, from = "12025550142", id = `wamid.${randomUUID()}`) => ({
  from,
  id,
  timestamp: "1800000000",
  type: "text",
  text: { body },
});

export const change = (value, field = "messages") => ({
  field,
  value: { messaging_product: "whatsapp", metadata: { phone_number_id: "555" }, ...value },
});

export const envelope = (...changes) =>
  JSON.stringify({ object: "whatsapp_business_account", entry: [{ id: "777", changes }] });

export const textEnvelope = (...args) => envelope(change({ messages: [textItem(...args)] }));
