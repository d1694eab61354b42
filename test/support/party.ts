import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import WebSocket from "ws";

export const tokenOf = (name) => `token-of-${name}`;

/** Settings that give the WhatsApp source these parties. */
export const withParties = (roles) =>
  Object.fromEntries(
    Object.entries(roles).flatMap(([role, name]) => [
      [`WHATSAPP_${role.toUpperCase()}`, name],
      [`PARTY_${name.toUpperCase()}_TOKEN`, tokenOf(name)],
    ]),
  );

/** A party that speaks the protocol frame by frame, as one written from the docs would. */
export async function party(server, name, options = {}) {
  const headers = { authorization: `Bearer ${tokenOf(name)}` };
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/connect`, { headers, ...options });
  const closed = new Promise((resolve) => socket.on("close", resolve).on("error", () => {}));
  onTestFinished(() => socket.terminate());
  const frames = [];
  socket.on("message", (data) => frames.push(JSON.parse(data)));
  await once(socket, "open");

  /** Takes the first frame that has come, or will, with these fields. */
  async function next(fields) {
    const index = () =>
      frames.findIndex((frame) => Object.entries(fields).every(([key, value]) => frame[key] === value));
    await expect.poll(index, { message: JSON.stringify(fields) }).not.toBe(-1);
    return frames.splice(index(), 1)[0];
  }

  let id = 0;
  function request(type, fields) {
    socket.send(JSON.stringify({ type, id: ++id, ...fields }));
    return next({ id });
  }

  /** Claims the next lease that is released. */
  async function claim() {
    const { lease, update } = await next({ type: "release" });
    const { token } = await request("claim", { leaseId: lease.leaseId });
    return { held: { leaseId: lease.leaseId, token }, text: update.message.text.body };
  }

  return { socket, frames, closed, next, request, claim, hello: await next({ type: "hello" }) };
}

/** A party that has asked for questions. */
export async function moderator(server, name) {
  const connected = await party(server, name);
  await connected.request("moderate", { on: true });
  return connected;
}
