import { type FastifyPluginAsyncTypebox, Type } from "@fastify/type-provider-typebox";
import type { FastifyReply } from "fastify";
import type { Engine } from "../src/engine/engine.js";
import type { Answer } from "../src/engine/ingest.js";
import { Refusal } from "../src/errors.js";
import { bodyLimitOf } from "../src/providers/provider.js";
import { WebhookRequest } from "../src/providers/request.js";
import { readBody, UnverifiedBytes } from "./body.js";
import { toRefusal } from "./errors.js";

const Receipts = Type.Object({
  leases: Type.Array(Type.Object({ leaseId: Type.String(), dispatchId: Type.String(), duplicate: Type.Boolean() })),
});

/** No source can have this name. */
const UNKNOWN_SOURCE_LABEL = "-";

function outcomeOf(answer: Answer): string {
  if ("handshake" in answer) return "handshake";
  return answer.receipts.every((receipt) => receipt.duplicate) ? "duplicate" : "accepted";
}

function send(reply: FastifyReply, answer: Answer): void {
  if ("handshake" in answer) {
    // The text is the caller's own.
    reply.type("text/plain; charset=utf-8").header("x-content-type-options", "nosniff").send(answer.handshake);
    return;
  }
  reply.header("hookyard-lease-id", answer.receipts[0]?.leaseId).send({ leases: answer.receipts });
}

export const webhookRoutes: FastifyPluginAsyncTypebox<{ engine: Engine }> = async (app, { engine }) => {
  const { sources, settings, telemetry } = engine.parts;
  const { metrics } = telemetry;
  const unverified = new UnverifiedBytes(settings.MAX_UNVERIFIED_BYTES);

  // The route reads the body itself: the limit is the source's, and no label may get an authentic body refused.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, _payload, done) => done(null));
  app.addHook("onRequest", (request, _reply, done) => {
    // This hides the label from Fastify alone; `request.raw` keeps it.
    request.headers = { "content-type": "application/octet-stream" };
    done();
  });

  app.route({
    method: ["GET", "POST"],
    url: "/webhooks/:source",
    schema: { params: Type.Object({ source: Type.String() }), response: { 200: Receipts } },
    async handler({ params, raw, method, url }, reply) {
      const startedAt = performance.now();
      const source = sources.get(params.source);
      const holding = unverified.hold();
      try {
        if (!source) throw new Refusal("unknown_source", "No source has this name");
        engine.ingest.checkOpen();
        const body = await readBody(raw, bodyLimitOf(source.provider), holding);
        const request = new WebhookRequest({ method, url, headers: raw.headers, body, receivedAt: Date.now() });
        const answer = await engine.ingest.receive(source, request);
        metrics.webhooks.inc({ source: source.config.name, outcome: outcomeOf(answer) });
        if ("receipts" in answer) metrics.ackSeconds.observe((performance.now() - startedAt) / 1000);
        send(reply, answer);
      } catch (error) {
        metrics.webhooks.inc({ source: source?.config.name ?? UNKNOWN_SOURCE_LABEL, outcome: toRefusal(error).code });
        throw error;
      } finally {
        holding.release();
      }
    },
  });
};
