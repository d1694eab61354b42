import type { Database } from "better-sqlite3";
import { newLeaseIds } from "../ids.js";
import type { Envelope, NewUpdate, Receipt } from "../store.js";
import type { Transaction } from "./group-commit.js";

/** The function that it returns gives null, having stored nothing, when the backlog has no room. */
export function prepareAccept(db: Database, maxBacklog: number) {
  // The envelope goes in last, and only if an update was new. It will get the next number.
  const insertUpdate = db.prepare(`
    INSERT INTO updates (envelope_seq, source, id, json)
    VALUES (coalesce((SELECT max(seq) FROM envelopes), 0) + 1, ?, ?, ?)
    ON CONFLICT (source, id) DO NOTHING`);
  // With nobody to ask, a lease is granted as it is minted.
  const insertLease = db.prepare(`
    INSERT INTO leases (
      update_seq, due_at, lease_id, dispatch_id, source, provider, conversation, update_id,
      minted_at, resolved_at, state, verdict
    ) VALUES (
      last_insert_rowid(),
      iif(EXISTS (SELECT 1 FROM leases WHERE source = ? AND conversation = ? AND finished_at IS NULL), NULL, ?),
      ?, ?, ?, ?, ?, ?, ?, ?, 'GRANTED', '{"decision":"grant"}'
    )`);
  const insertEnvelope = db.prepare(`
    INSERT INTO envelopes (source, provider, received_at, method, url, headers, body) VALUES (?, ?, ?, ?, ?, ?, ?)`);
  const selectFirstLease = db.prepare<[string, string], Omit<Receipt, "duplicate">>(`
    SELECT lease_id AS leaseId, dispatch_id AS dispatchId FROM leases
    WHERE update_seq = (SELECT seq FROM updates WHERE source = ? AND id = ?)
    ORDER BY seq LIMIT 1`);

  return ({ now, counts }: Transaction, envelope: Envelope, updates: readonly NewUpdate[]): Receipt[] | null => {
    const { source, provider, receivedAt, method, url, headersJson, body } = envelope;
    if (counts.backlog >= maxBacklog && updates.some(({ id }) => !selectFirstLease.get(source, id))) return null;
    const receipts = updates.map(({ id, conversation, json }): Receipt => {
      if (insertUpdate.run(source, id, json).changes === 0) {
        const first = selectFirstLease.get(source, id);
        if (!first) throw new Error("the database has an update without a lease");
        return { ...first, duplicate: true };
      }
      const { leaseId, dispatchId } = newLeaseIds(now);
      insertLease.run(source, conversation, now, leaseId, dispatchId, source, provider, conversation, id, now, now);
      counts.backlog++;
      return { leaseId, dispatchId, duplicate: false };
    });
    if (receipts.some((receipt) => !receipt.duplicate)) {
      insertEnvelope.run(source, provider, receivedAt, method, url, headersJson, body);
    }
    return receipts;
  };
}
