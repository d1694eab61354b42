import type { Database } from "better-sqlite3";
import { mustRunAlone, recover, settle } from "../../leases/attempts.js";
import type { Lease } from "../../leases/lease.js";
import type { ProgressNote, Settlement } from "../store.js";
import type { Transaction } from "./group-commit.js";
import { CHANGING, changingValues, fromRow, type LeaseRow, placeholders, SELECT_LEASES } from "./lease-rows.js";

const HELD = "lease_id = ? AND state = 'CLAIMED' AND attempts = ?";

/** The writes to a claimed lease: by its holder, or on behalf of a dead one. */
export function prepareSettle(db: Database) {
  const selectHeld = db.prepare<[string, number], LeaseRow>(`${SELECT_LEASES} WHERE ${HELD}`).raw();
  const selectClaimed = db
    .prepare<[], LeaseRow>(`${SELECT_LEASES} WHERE dead_letter = 0 AND finished_at IS NULL AND state = 'CLAIMED'`)
    .raw();
  const writeProgress = db.prepare(`UPDATE leases SET progress = ? WHERE ${HELD}`);
  const writeLease = db.prepare(
    `UPDATE leases SET (due_at, ${CHANGING}) = (?, ${placeholders(CHANGING)}) WHERE seq = ?`,
  );
  // Due now rather than when it was stored, so a long conversation takes turns with the others.
  const promoteNext = db.prepare(`
    UPDATE leases SET due_at = ?
    WHERE seq = (SELECT min(seq) FROM leases WHERE source = ? AND conversation = ? AND finished_at IS NULL)
      AND state = 'GRANTED'`);

  function write({ now, counts }: Transaction, seq: number, lease: Lease, dueAt: number | null): Lease {
    const finished = lease.finishedAt !== null;
    writeLease.run(finished ? null : mustRunAlone(lease) ? 0 : dueAt, ...changingValues(lease), seq);
    if (finished) {
      counts.backlog--;
      if (lease.deadLetter) counts.deadLetters++;
      const { source, conversation } = lease.binding;
      if (conversation !== null) promoteNext.run(now, source, conversation);
    }
    return lease;
  }

  return {
    settle(transaction: Transaction, settlements: readonly Settlement[]): Lease[] {
      return settlements.flatMap(({ leaseId, token, outcome, progress }) => {
        const row = selectHeld.get(leaseId, token);
        if (!row) return [];
        const { seq, lease } = fromRow(row);
        const settled = settle(lease, token, outcome, progress, transaction.now);
        return [write(transaction, seq, settled, settled.nextAttemptAt)];
      });
    },

    saveProgress({ leaseId, token, progress }: ProgressNote): boolean {
      return writeProgress.run(JSON.stringify(progress), leaseId, token).changes === 1;
    },

    /** One process owns the file, so every claim found at its start is a dead worker's. */
    recover(transaction: Transaction, maxAttempts: number): Lease[] {
      return selectClaimed
        .all()
        .map(fromRow)
        .map(({ seq, lease }) => write(transaction, seq, recover(lease, maxAttempts, transaction.now), lease.mintedAt));
    },
  };
}
