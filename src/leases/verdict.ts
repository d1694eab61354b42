import { type Static, Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";

const strict = { additionalProperties: false };
const reason = Type.Optional(Type.String({ maxLength: 1000 }));

export const VerdictSchema = Type.Union([
  Type.Object(
    { decision: Type.Literal("grant"), leaseTimeoutMs: Type.Optional(Type.Integer({ minimum: 1, maximum: 2 ** 40 })) },
    strict,
  ),
  Type.Object({ decision: Type.Literal("deny"), reason, block: Type.Optional(Type.Boolean()) }, strict),
  Type.Object({ decision: Type.Literal("hold"), reason }, strict),
]);

export type Verdict = Readonly<Static<typeof VerdictSchema>>;

export const VERDICT_FORMS =
  '{ decision: "grant", leaseTimeoutMs? }, { decision: "deny", reason?, block? } or { decision: "hold", reason? }';

export function isVerdict(value: unknown): value is Verdict {
  return Value.Check(VerdictSchema, value);
}
