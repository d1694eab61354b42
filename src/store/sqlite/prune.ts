import type { Database } from "better-sqlite3";
import type { Transaction } from "./group-commit.js";

export function preparePrune(db: Database) {
  const deleteLeases = db
    .prepare<[number, number], number>(`
      DELETE FROM leases
      WHERE seq IN (SELECT seq FROM leases WHERE dead_letter = 0 AND finished_at < ? ORDER BY finished_at LIMIT ?)
      RETURNING update_seq`)
    .pluck();
  const deleteUpdates = db
    .prepare<[string], number>(`
      DELETE FROM updates
      WHERE seq IN (SELECT value FROM json_each(?)) AND NOT EXISTS (SELECT 1 FROM leases WHERE update_seq = updates.seq)
      RETURNING envelope_seq`)
    .pluck();
  const deleteEnvelopes = db.prepare(`
    DELETE FROM envelopes
    WHERE seq IN (SELECT value FROM json_each(?))
      AND NOT EXISTS (SELECT 1 FROM updates WHERE envelope_seq = envelopes.seq)`);

  return ({ now }: Transaction, ageMs: number, limit: number): number => {
    const updateSeqs = deleteLeases.all(now - ageMs, limit);
    deleteEnvelopes.run(JSON.stringify(deleteUpdates.all(JSON.stringify(updateSeqs))));
    return updateSeqs.length;
  };
}
