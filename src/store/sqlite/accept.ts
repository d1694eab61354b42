import type { Database } from "better-sqlite3";
import { LANES } from "../../leases/lanes.js";
import { newLeaseIds } from "../ids.js";
import { timelineEntry } from "../lease-row.js";
import type { Envelope, NewUpdate, Receipt } from "../store.js";
import type { Transaction } from "./group-commit.js";

// What can stand in a new lease's way, as bits.
const [AHEAD, PENDING_AHEAD, BLOCKED] = [1, 2, 4];

/** The function that it returns gives null, having stored nothing, when the backlog has no room. */
export function prepareAccept(db: Database, maxBacklog: number) {
  // The envelope goes in last, and only if an update was new. It will get the next number.
  const insertUpdate = db.prepare(`
    INSERT INTO updates (envelope_seq, item, source, id, json)
    VALUES (coalesce((SELECT max(seq) FROM envelopes), 0) + 1, ?, ?, ?, ?)
    ON CONFLICT (source, id) DO NOTHING`);
  const selectObstacles = db
    .prepare<[string, string | null, string | undefined], number>(`
      SELECT ${AHEAD} * EXISTS (SELECT 1 FROM leases WHERE source = s AND conversation = c AND finished_at IS NULL)
        + ${PENDING_AHEAD} * EXISTS (SELECT 1 FROM leases WHERE source = s AND conversation = c AND state = 'PENDING')
        + ${BLOCKED} * EXISTS (SELECT 1 FROM blocks WHERE source = s AND conversation = coalesce(c, '') AND sender = coalesce(w, ''))
      FROM (SELECT ? AS s, ? AS c, ? AS w)`)
    .pluck();
  const inserting = (columns: string, values: string) =>
    db.prepare(`
      INSERT INTO leases (update_seq, lease_id, dispatch_id, source, provider, conversation, update_id, sender, minted_at, due_at, ${columns})
      VALUES (last_insert_rowid(), ?, ?, ?, ?, ?, ?, ?, ?, ?, ${values})`);
  const insertGranted = inserting("resolved_at, lane, state, verdict", `?, 'run', 'GRANTED', '{"decision":"grant"}'`);
  const insertPending = inserting("recipient, moderator, lane, timeline, state", "?, ?, ?, ?, 'PENDING'");
  const insertEnvelope = db.prepare(`
    INSERT INTO envelopes (source, provider, received_at, method, url, headers, body) VALUES (?, ?, ?, ?, ?, ?, ?)`);
  const selectFirstLease = db.prepare<[string, string], Omit<Receipt, "duplicate">>(`
    SELECT lease_id AS leaseId, dispatch_id AS dispatchId FROM leases
    WHERE update_seq = (SELECT seq FROM updates WHERE source = ? AND id = ?)
    ORDER BY seq LIMIT 1`);

  return ({ now, counts }: Transaction, envelope: Envelope, updates: readonly NewUpdate[]): Receipt[] | null => {
    const { source, provider, receivedAt, method, url, headersJson, body } = envelope;
    if (counts.backlog >= maxBacklog && updates.some(({ id }) => !selectFirstLease.get(source, id))) return null;
    const receipts = updates.map(({ id, conversation, sender, needsAdmission, json }, index): Receipt => {
      if (insertUpdate.run(updates.length > 1 ? index : null, source, id, json).changes === 0) {
        const first = selectFirstLease.get(source, id);
        if (!first) throw new Error("the database has an update without a lease");
        return { ...first, duplicate: true };
      }
      const { leaseId, dispatchId } = newLeaseIds(now);
      const common = [leaseId, dispatchId, source, provider, conversation, id, sender, now];
      const obstacles = selectObstacles.get(source, conversation, sender) ?? 0;
      const dueUnless = (obstacle: number) => (obstacles & obstacle ? null : now);
      counts.backlog++;
      if (!needsAdmission && !(obstacles & (PENDING_AHEAD | BLOCKED))) {
        insertGranted.run(common, dueUnless(AHEAD), now);
        return { leaseId, dispatchId, duplicate: false };
      }
      const { recipient, moderator = null } = envelope;
      const lane = recipient ? LANES.take(recipient) : LANES.ask(moderator);
      const timeline = timelineEntry({ state: "PENDING", at: now, by: "sender" });
      insertPending.run(common, dueUnless(recipient ? AHEAD : PENDING_AHEAD), recipient, moderator, lane, timeline);
      return { leaseId, dispatchId, duplicate: false, isPending: true };
    });
    if (receipts.some((receipt) => !receipt.duplicate)) {
      insertEnvelope.run(source, provider, receivedAt, method, url, headersJson, body);
    }
    return receipts;
  };
}
