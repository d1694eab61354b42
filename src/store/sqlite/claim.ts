import type { Database } from "better-sqlite3";
import type { Isolation } from "../../leases/attempts.js";
import { type DueRow, ISOLATED_DUE_AT, toClaim } from "../lease-row.js";
import type { Claim, ExchangeRequest, ExchangeResult } from "../store.js";
import type { Transaction } from "./group-commit.js";

const DUE = "FROM leases WHERE due_at BETWEEN ? AND ? ORDER BY due_at, seq LIMIT ?";
const { alone, suspect } = ISOLATED_DUE_AT;

export function prepareClaim(db: Database) {
  const selectFirstDue = db
    .prepare<[number], number | null>("SELECT min(due_at) FROM leases WHERE due_at >= ?")
    .pluck();
  const selectDue = db
    .prepare<[number, number, number], DueRow>(`
      SELECT lease_id, dispatch_id, attempts, excused_attempts, progress, coalesce(next_attempt_at, minted_at),
        (SELECT json FROM updates WHERE seq = update_seq)
      ${DUE}`)
    .raw();
  const claimDue = db.prepare(`
    UPDATE leases SET state = 'CLAIMED', attempts = attempts + 1, due_at = NULL, deadline_at = NULL, next_attempt_at = NULL
    WHERE seq IN (SELECT seq ${DUE})`);

  function claim(isolation: Isolation, limit: number, now: number): Claim[] {
    const [from, to] =
      isolation === "none" ? [suspect + 1, now] : [ISOLATED_DUE_AT[isolation], ISOLATED_DUE_AT[isolation]];
    const rows = selectDue.all(from, to, limit);
    claimDue.run(from, to, limit);
    return rows.map((row) => toClaim(row, isolation, now));
  }

  return ({ now }: Transaction, { limit, running }: ExchangeRequest): Omit<ExchangeResult, "settled"> => {
    const firstDueAt = selectFirstDue.get(alone) ?? null;
    if (firstDueAt === null || limit === 0) return { claims: [], nextDueInMs: null };
    if (firstDueAt === alone) {
      // Nothing else is claimed until the worker has drained and run this one.
      return { claims: running === "nothing" ? claim("alone", 1, now) : [], nextDueInMs: null };
    }
    const suspects = firstDueAt === suspect && running !== "suspect" ? claim("suspect", 1, now) : [];
    const claims = suspects.concat(claim("none", limit - suspects.length, now));
    const nextDueAt = selectFirstDue.get(suspect + 1) ?? null;
    return { claims, nextDueInMs: nextDueAt === null ? null : Math.max(0, nextDueAt - now) };
  };
}
