const base = { id: "u1", source: "shop", conversation: null, receivedAt: "2027-01-01T00:00:00.000Z", occurredAt: null };

export const messageUpdate = (fields) => ({
  ...base,
  provider: "whatsapp",
  kind: "message",
  type: fields.type,
  payload: {},
  message: { id: "m1", from: "100", ...fields },
});

export const textUpdate = (body = "hello") => messageUpdate({ type: "text", text: { body } });

export const statusUpdate = (status) => ({
  ...base,
  provider: "whatsapp",
  kind: "status",
  type: status,
  payload: {},
  status: { messageId: "m1", status, recipient: "100" },
});

export const eventUpdate = (provider, type) => ({ ...base, provider, kind: "event", type, payload: {} });

export const unknownUpdate = (provider = "github") => ({
  ...eventUpdate(provider, "unknown"),
  kind: "unknown",
  reason: "unreadable",
});
