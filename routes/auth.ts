import type { FastifyRequest } from "fastify";
import { Refusal } from "../src/errors.js";
import { isSameSecret } from "../src/providers/signatures.js";

/** A hook that lets in only requests that bear `token`. */
export function requireToken(token: string, variable: string) {
  return async (request: FastifyRequest): Promise<void> => {
    const [, given = ""] = /^bearer +(.+)$/i.exec(request.headers.authorization ?? "") ?? [];
    if (!isSameSecret(given, token)) throw new Refusal("unauthorized", `Send Authorization: Bearer <${variable}>`);
  };
}
