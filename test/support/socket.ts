import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished } from "vitest";

/** A POST written by hand, for what `fetch` will not send. */
export async function rawPost(server, path, headers) {
  const socket = connect({ host: "127.0.0.1", port: server.port, noDelay: true }).on("error", () => {});
  onTestFinished(() => socket.destroy());
  await once(socket, "connect");
  let received = "";
  socket.on("data", (data) => {
    received += data;
  });
  const lines = Object.entries({ host: "localhost", ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`POST ${path} HTTP/1.1\r\n${lines.join("")}\r\n`);
  return {
    socket,
    chunk: (bytes) =>
      socket.write(Buffer.concat([`${bytes.length.toString(16)}\r\n`, bytes, "\r\n"].map((part) => Buffer.from(part)))),
    async answer() {
      await expect.poll(() => received).toMatch(/\r\n\r\n.*\}$/s);
      return { status: Number(received.split(" ")[1]), ...JSON.parse(received.slice(received.lastIndexOf("\r\n"))) };
    },
  };
}
