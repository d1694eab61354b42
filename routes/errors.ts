import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { FastifyReply, FastifySchemaValidationError } from "fastify";
import type { Logger } from "pino";
import { codeOf, messageOf, Refusal } from "../src/errors.js";
import { LeaseInvalidError, LeaseNotFoundError } from "../src/leases/lease.js";
import { loggable } from "../src/telemetry/telemetry.js";
import { Throttle } from "../src/telemetry/throttle.js";

const RETRY_AFTER_SECONDS = 5;

export function toRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof LeaseNotFoundError) return new Refusal("lease_not_found", error.message);
  if (error instanceof LeaseInvalidError) return new Refusal("lease_invalid", error.message, { cause: error });
  const isClients = error instanceof Error && "statusCode" in error && Number(error.statusCode) < 500;
  if (isClients && codeOf(error)?.startsWith("FST_")) return new Refusal("invalid_request", error.message);
  return new Refusal("internal_error", "The server failed; its log has the cause", { cause: error });
}

/** Ajv's own message leaves out the name that it did not expect, and the values that it did. */
export function describeInvalid([error]: FastifySchemaValidationError[], part: string): Error {
  const named = error?.params.additionalProperty ?? error?.params.allowedValues;
  return new Refusal("invalid_request", `${part}${error?.instancePath} ${error?.message}${named ? `: ${named}` : ""}`);
}

function bodyOf({ statusCode, code, message, cause }: Refusal) {
  const body = { statusCode, code, error: STATUS_CODES[statusCode], message };
  if (!(cause instanceof LeaseInvalidError)) return body;
  return { ...body, leaseId: cause.leaseId, state: cause.state, expected: cause.expected, operation: cause.operation };
}

/** Answers any error in one shape. Failures of our own are logged, but a flood of them only now and then. */
export function errorHandler(log: Logger) {
  const throttle = new Throttle(10_000);
  return (error: unknown, _request: unknown, reply: FastifyReply): void => {
    const refusal = toRefusal(error);
    const { code, statusCode, cause, message } = refusal;
    const skipped = statusCode >= 500 && code !== "shutting_down" ? throttle.pass(code) : undefined;
    if (skipped !== undefined) {
      const why = code === "internal_error" ? loggable(cause) : { error: messageOf(cause ?? message) };
      log.error({ code, skipped, ...why }, "request refused");
    }
    if (statusCode === 503) reply.header("retry-after", RETRY_AFTER_SECONDS);
    if (code === "shutting_down") reply.header("connection", "close");
    if (code === "unauthorized") reply.header("www-authenticate", "Bearer");
    if (code === "method_not_allowed") reply.header("allow", "POST");
    reply.code(statusCode).type("application/json").send(bodyOf(refusal));
  };
}

/** For what Node refuses before there is a reply to send it with. */
export function clientErrorHandler(timeoutMs: number) {
  const refusals = new Map([
    [
      "ERR_HTTP_REQUEST_TIMEOUT",
      new Refusal("request_timeout", `The request did not arrive within ${timeoutMs} ms (REQUEST_TIMEOUT_MS)`),
    ],
    ["HPE_HEADER_OVERFLOW", new Refusal("headers_too_large", "The request's headers are too large")],
  ]);
  const malformed = new Refusal("invalid_request", "The request is not valid HTTP");
  return (error: Error, socket: Socket): void => {
    const refusal = refusals.get(codeOf(error) ?? "") ?? malformed;
    if (socket.writable) {
      const body = JSON.stringify(bodyOf(refusal));
      const status = `HTTP/1.1 ${refusal.statusCode} ${STATUS_CODES[refusal.statusCode]}`;
      const headers = `Content-Type: application/json\r\nContent-Length: ${body.length}\r\nConnection: close`;
      socket.write(`${status}\r\n${headers}\r\n\r\n${body}`);
    }
    socket.destroy(refusal);
  };
}
