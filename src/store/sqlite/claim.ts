import type { Database } from "better-sqlite3";
import { mustRunAlone } from "../../leases/attempts.js";
import type { DispatchId, LeaseId } from "../../leases/lease.js";
import type { Claim, ExchangeRequest, ExchangeResult } from "../store.js";
import type { Transaction } from "./group-commit.js";

type DueRow = [
  leaseId: LeaseId,
  dispatchId: DispatchId,
  attempts: number,
  excusedAttempts: number,
  progress: string | null,
  waitingSince: number,
  updateJson: string | null,
];

const DUE = "FROM leases WHERE due_at <= ? ORDER BY due_at, seq LIMIT ?";

export function prepareClaim(db: Database) {
  const selectFirst = db.prepare<[], { dueAt: number; crashes: number }>(`
    SELECT due_at AS dueAt, crashes FROM leases WHERE due_at IS NOT NULL ORDER BY due_at, seq LIMIT 1`);
  const selectDue = db
    .prepare<[number, number], DueRow>(`
      SELECT lease_id, dispatch_id, attempts, excused_attempts, progress, coalesce(next_attempt_at, minted_at),
        (SELECT json FROM updates WHERE seq = update_seq)
      ${DUE}`)
    .raw();
  const claimDue = db.prepare(`
    UPDATE leases SET state = 'CLAIMED', attempts = attempts + 1, due_at = NULL, deadline_at = NULL, next_attempt_at = NULL
    WHERE seq IN (SELECT seq ${DUE})`);

  function claim(now: number, limit: number, alone: boolean): Claim[] {
    const rows = selectDue.all(now, limit);
    claimDue.run(now, limit);
    return rows.map(([leaseId, dispatchId, attempts, excusedAttempts, progress, waitingSince, updateJson]) => ({
      leaseId,
      dispatchId,
      attempt: attempts + 1,
      countedAttempts: attempts + 1 - excusedAttempts,
      alone,
      progress: progress === null ? [] : JSON.parse(progress),
      // Were the update missing, its lease would end as a dead letter and hold up no other.
      updateJson: updateJson ?? "",
      waitedMs: Math.max(0, now - waitingSince),
    }));
  }

  return ({ now }: Transaction, { limit, idle }: ExchangeRequest): Omit<ExchangeResult, "settled"> => {
    const first = selectFirst.get();
    if (!first || limit === 0) return { claims: [], nextDueInMs: null };
    // These sort first. Nothing else is claimed until the worker has drained and run this one.
    if (mustRunAlone(first)) return { claims: idle ? claim(now, 1, true) : [], nextDueInMs: null };
    const claims = claim(now, limit, false);
    const next = selectFirst.get();
    return { claims, nextDueInMs: next ? Math.max(0, next.dueAt - now) : null };
  };
}
