import type { Database } from "better-sqlite3";
import { recover, settle } from "../../leases/attempts.js";
import type { Lease } from "../../leases/lease.js";
import { fromRow, type LeaseRow, standingOf, toRow } from "../lease-row.js";
import type { ProgressNote, Settlement, Standing } from "../store.js";
import type { Transaction } from "./group-commit.js";

const HELD = "lease_id = ? AND state = 'CLAIMED' AND attempts = ?";

/** The writes to a claimed lease: by its holder, or on behalf of a dead one. */
export function prepareSettle(db: Database) {
  const selectHeld = db.prepare<[string, number], LeaseRow>(`SELECT * FROM leases WHERE ${HELD}`);
  const selectClaimed = db.prepare<[], LeaseRow>(
    `SELECT * FROM leases WHERE dead_letter = 0 AND finished_at IS NULL AND state = 'CLAIMED'`,
  );
  const updateLease = db.prepare(`
    UPDATE leases SET
      due_at = :due_at, state = :state, finished_at = :finished_at, deadline_at = :deadline_at,
      excused_attempts = :excused_attempts, crashes = :crashes, next_attempt_at = :next_attempt_at,
      dead_letter = :dead_letter, errors = :errors, progress = :progress
    WHERE lease_id = :lease_id`);
  const updateProgress = db.prepare(`UPDATE leases SET progress = ? WHERE ${HELD}`);
  const finalize = db.prepare(`
    UPDATE leases SET state = 'CONSUMED', finished_at = ?, crashes = 0, progress = ? WHERE ${HELD}`);
  // Due now rather than when it was stored, so that a long conversation takes turns with the others.
  const promoteNext = db.prepare(`
    UPDATE leases SET due_at = ?
    WHERE state = 'GRANTED' AND seq = (
      SELECT next.seq FROM leases AS ended JOIN leases AS next USING (source, conversation)
      WHERE ended.lease_id = ? AND next.finished_at IS NULL
      ORDER BY next.seq LIMIT 1
    )`);

  function leaveBacklog({ now, counts }: Transaction, leaseId: string): void {
    counts.backlog--;
    promoteNext.run(now, leaseId);
  }

  /** Writes a lease that was rolled back, and perhaps given up. */
  function write(transaction: Transaction, lease: Lease, dueAt: number | null): Standing {
    updateLease.run(toRow(lease, dueAt));
    if (lease.deadLetter) {
      transaction.counts.deadLetters++;
      leaveBacklog(transaction, lease.leaseId);
    }
    return standingOf(lease);
  }

  function settleOne(transaction: Transaction, { leaseId, token, outcome, progress }: Settlement): Standing | null {
    // Nearly every lease ends this way, and it needs no reading.
    if (outcome.type === "succeeded") {
      if (finalize.run(transaction.now, JSON.stringify(progress), leaseId, token).changes === 0) return null;
      leaveBacklog(transaction, leaseId);
      return { state: "CONSUMED" };
    }
    const row = selectHeld.get(leaseId, token);
    if (!row) return null;
    const settled = settle(fromRow(row), token, outcome, progress, transaction.now);
    return write(transaction, settled, settled.nextAttemptAt);
  }

  return {
    settle: (transaction: Transaction, settlements: readonly Settlement[]): Standing[] =>
      settlements.flatMap((settlement) => settleOne(transaction, settlement) ?? []),

    saveProgress: ({ leaseId, token, progress }: ProgressNote): boolean =>
      updateProgress.run(JSON.stringify(progress), leaseId, token).changes === 1,

    /** One process owns the file, so every claim found at its start is a dead worker's. */
    recover: (transaction: Transaction): Standing[] =>
      selectClaimed.all().map((row) => write(transaction, recover(fromRow(row), transaction.now), row.minted_at)),
  };
}
