import type { Database } from "better-sqlite3";
import { mustRunAlone } from "../../leases/attempts.js";
import { claim } from "../../leases/transitions.js";
import type { Claim, ExchangeRequest, ExchangeResult } from "../store.js";
import type { Transaction } from "./group-commit.js";
import { fromRow, type LeaseRow, SELECT_LEASES, type StoredLease } from "./lease-rows.js";

export function prepareClaim(db: Database) {
  const selectDue = db
    .prepare<[number, number], LeaseRow>(`${SELECT_LEASES} WHERE due_at <= ? ORDER BY due_at, seq LIMIT ?`)
    .raw();
  const selectNextDue = db
    .prepare<[], number | null>("SELECT min(due_at) FROM leases WHERE due_at IS NOT NULL")
    .pluck();
  const selectUpdate = db.prepare<[number], string>("SELECT json FROM updates WHERE seq = ?").pluck();
  // Naming only the columns that a claim changes spares the indexes on the others.
  const writeClaim = db.prepare(`
    UPDATE leases SET due_at = NULL, state = ?, attempts = ?, deadline_at = ?, next_attempt_at = ? WHERE seq = ?`);

  function take({ seq, updateSeq, lease: granted }: StoredLease, now: number): Claim {
    const lease = claim(granted);
    writeClaim.run(lease.state, lease.attempts, lease.deadlineAt, lease.nextAttemptAt, seq);
    const waitedMs = Math.max(0, now - (granted.nextAttemptAt ?? granted.mintedAt));
    // Were the update missing, its attempts would fail and it would end as a dead letter, holding up no other.
    return { lease, token: lease.attempts, updateJson: selectUpdate.get(updateSeq) ?? "", waitedMs };
  }

  return ({ now }: Transaction, { limit, idle }: ExchangeRequest): Omit<ExchangeResult, "settled"> => {
    const due = selectDue.all(now, limit).map(fromRow);
    const [first] = due;
    // These sort first. Nothing else is claimed until the worker has drained and run this one.
    if (first && mustRunAlone(first.lease)) return { claims: idle ? [take(first, now)] : [], nextDueInMs: null };
    const claims = due.map((stored) => take(stored, now));
    const nextDueAt = selectNextDue.get() ?? null;
    return { claims, nextDueInMs: nextDueAt === null ? null : Math.max(0, nextDueAt - now) };
  };
}
