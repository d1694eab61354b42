import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished } from "vitest";

async function open(server) {
  const socket = connect({ host: "127.0.0.1", port: server.port, noDelay: true }).on("error", () => {});
  onTestFinished(() => socket.destroy());
  await once(socket, "connect");
  let received = "";
  socket.on("data", (data) => {
    received += data;
  });
  return { socket, received: () => received };
}

function head(path, headers) {
  const lines = Object.entries({ host: "localhost", ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `POST ${path} HTTP/1.1\r\n${lines.join("")}\r\n`;
}

/** Sends all the POSTs in one write. The function that it returns gives the statuses that have come so far. */
export async function pipelined(server, path, bodies, sign) {
  const { socket, received } = await open(server);
  const request = (body) => head(path, { ...sign(body), "content-length": Buffer.byteLength(body) }) + body;
  socket.write(bodies.map(request).join(""));
  return () => [...received().matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => Number(status));
}

/** A POST written by hand, for what `fetch` will not send. */
export async function rawPost(server, path, headers) {
  const { socket, received } = await open(server);
  socket.write(head(path, headers));
  return {
    socket,
    chunk: (bytes) =>
      socket.write(Buffer.concat([`${bytes.length.toString(16)}\r\n`, bytes, "\r\n"].map((part) => Buffer.from(part)))),
    async answer() {
      await expect.poll(received).toMatch(/\r\n\r\n.*\}$/s);
      const text = received();
      return { status: Number(text.split(" ")[1]), ...JSON.parse(text.slice(text.lastIndexOf("\r\n"))) };
    },
  };
}
