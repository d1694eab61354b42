import Fastify, { type FastifyInstance, type FastifyRequest } from "fastify";
import type { Engine } from "../src/engine/engine.js";
import { Refusal } from "../src/errors.js";
import { requireToken } from "./auth.js";
import { clientErrorHandler, describeInvalid, errorHandler } from "./errors.js";
import { handlerRoutes } from "./handlers.js";
import { healthRoutes } from "./health.js";
import { leaseRoutes } from "./leases.js";
import { metricsRoutes } from "./metrics.js";
import { rejectionRoutes } from "./rejections.js";
import { sourceRoutes } from "./sources.js";
import { webhookRoutes } from "./webhooks.js";

export interface AppOptions {
  readonly engine: Engine;
  readonly adminToken: string;
  /** What this port serves. The health checks are on every port. */
  readonly serves: "all" | "webhooks" | "admin";
}

/** `?state=&source=` is how a form says "any". */
async function dropEmptyParameters(request: FastifyRequest): Promise<void> {
  request.query = Object.fromEntries(Object.entries(request.query ?? {}).filter(([, value]) => value !== ""));
}

export function createApp({ engine, adminToken, serves }: AppOptions): FastifyInstance {
  const { settings, telemetry } = engine.parts;
  const timeoutMs = settings.REQUEST_TIMEOUT_MS;
  const onError = errorHandler(telemetry.log);
  const app = Fastify({
    requestTimeout: timeoutMs,
    // Node looks for slow requests only every 30 seconds unless told otherwise.
    http: {
      requestTimeout: timeoutMs,
      headersTimeout: timeoutMs,
      connectionsCheckingInterval: Math.min(timeoutMs, 1000),
    },
    return503OnClosing: false,
    // A misspelt filter must be an error, not a filter dropped.
    ajv: { customOptions: { removeAdditional: false } },
    schemaErrorFormatter: describeInvalid,
    routerOptions: { ignoreTrailingSlash: true },
    clientErrorHandler: clientErrorHandler(timeoutMs),
    frameworkErrors: onError,
  });
  app.setErrorHandler(onError);
  // As a hook, so that the body of a request to nowhere is never read into memory.
  app.addHook("onRequest", (request, _reply, done) => {
    if (!request.is404) return done();
    engine.rejections.recordMisdirected("not_found", request.headers);
    done(new Refusal("not_found", "No such route on this port"));
  });

  app.register(healthRoutes, { engine });
  if (serves !== "admin") app.register(webhookRoutes, { engine });
  if (serves !== "webhooks") {
    app.register(metricsRoutes, { engine });
    app.register(async (admin) => {
      admin.addHook("onRequest", requireToken(adminToken, "ADMIN_TOKEN"));
      admin.addHook("preValidation", dropEmptyParameters);
      for (const routes of [leaseRoutes, handlerRoutes, sourceRoutes, rejectionRoutes])
        admin.register(routes, { engine });
    });
  }
  return app;
}
