import type { Database } from "better-sqlite3";
import { firstLease } from "../first-lease.js";
import type { Envelope, NewUpdate, Receipt } from "../store.js";
import type { Transaction } from "./group-commit.js";
import { CHANGING, changingValues, FIXED, fixedValues, placeholders } from "./lease-rows.js";

/** The function that it returns gives null, having stored nothing, when the backlog has no room. */
export function prepareAccept(db: Database, maxBacklog: number) {
  const selectFirstLease = db.prepare<[string, string], Omit<Receipt, "duplicate">>(`
    SELECT lease_id AS leaseId, dispatch_id AS dispatchId FROM leases
    WHERE update_seq = (SELECT seq FROM updates WHERE source = ? AND id = ?)
    ORDER BY seq LIMIT 1`);
  const insertEnvelope = db.prepare(`
    INSERT INTO envelopes (source, provider, received_at, method, url, headers, body) VALUES (?, ?, ?, ?, ?, ?, ?)`);
  const insertUpdate = db.prepare("INSERT INTO updates (envelope_seq, source, id, json) VALUES (?, ?, ?, ?)");
  const insertLease = db.prepare(`
    INSERT INTO leases (update_seq, due_at, ${FIXED}, ${CHANGING})
    VALUES (
      ?,
      iif(EXISTS (SELECT 1 FROM leases WHERE source = ? AND conversation = ? AND finished_at IS NULL), NULL, ?),
      ${placeholders(FIXED)}, ${placeholders(CHANGING)}
    )`);

  return ({ now, counts }: Transaction, envelope: Envelope, updates: readonly NewUpdate[]): Receipt[] | null => {
    const { source, provider, receivedAt, method, url, headers, body } = envelope;
    const receipts: Receipt[] = [];
    let envelopeSeq: number | bigint | undefined;
    for (const update of updates) {
      const first = selectFirstLease.get(source, update.id);
      if (first) {
        receipts.push({ ...first, duplicate: true });
        continue;
      }
      if (envelopeSeq === undefined) {
        if (counts.backlog >= maxBacklog) return null;
        const headersJson = JSON.stringify(headers);
        envelopeSeq = insertEnvelope.run(source, provider, receivedAt, method, url, headersJson, body).lastInsertRowid;
      }
      const updateSeq = insertUpdate.run(envelopeSeq, source, update.id, update.json).lastInsertRowid;
      const lease = firstLease(envelope, update, now);
      insertLease.run(updateSeq, source, update.conversation, now, ...fixedValues(lease), ...changingValues(lease));
      counts.backlog++;
      receipts.push({ leaseId: lease.leaseId, dispatchId: lease.dispatchId, duplicate: false });
    }
    return receipts;
  };
}
