import { newLeaseIds } from "../ids.js";
import type { Envelope, NewUpdate, Receipt } from "../store.js";
import type { Pool } from "./connection.js";
import { routine } from "./routine.js";

// Bodies and updates travel in one binary parameter, as escaping them would cost more than storing them.
export const ACCEPT = routine(
  "accept",
  ["p_envelopes json", "p_updates json", "p_bytes bytea", "p_keys json", "p_max_backlog bigint"],
  `
  DECLARE
    v_full boolean := (SELECT sum(backlog) FROM counts) >= p_max_backlog;
    v_now bigint;
    v_minted uuid[] := '{}';
  BEGIN
    IF NOT v_full THEN
      PERFORM lock_conversations(ARRAY(SELECT json_array_elements_text(p_keys)));
      v_now := now_ms();
      WITH given_envelopes AS MATERIALIZED (
        SELECT nextval('envelopes_seq_seq') AS seq, * FROM json_to_recordset(p_envelopes)
          AS (n int, source text, provider text, received_at bigint, method text, url text, headers text, start int, length int)
      ), envelope_seqs AS MATERIALIZED (
        SELECT array_agg(seq ORDER BY n) AS seqs FROM given_envelopes
      ), given AS MATERIALIZED (
        SELECT nextval('updates_seq_seq') AS seq, * FROM json_to_recordset(p_updates) AS (
          n int, envelope int, source text, provider text, id text, conversation text,
          lease_id uuid, dispatch_id uuid, start int, length int
        )
      ), new_updates AS (
        -- In the order of the key, so that two batches with the same repeats cannot deadlock.
        INSERT INTO updates (seq, envelope_seq, source, id, json)
        SELECT seq, seqs[envelope], source, id, convert_from(substring(p_bytes, start, length), 'UTF8')
        FROM given, envelope_seqs ORDER BY source COLLATE "C", id COLLATE "C", n
        ON CONFLICT (source, id) DO NOTHING
        RETURNING seq, envelope_seq
      ), new_envelopes AS (
        INSERT INTO envelopes (seq, source, provider, received_at, method, url, headers, body)
        SELECT seq, source, provider, received_at, method, url, headers, substring(p_bytes, start, length)
        FROM given_envelopes WHERE (seq IN (SELECT envelope_seq FROM new_updates)) IS TRUE
      ), fresh AS (
        SELECT *, n = min(n) OVER (PARTITION BY source COLLATE "C", conversation COLLATE "C") AS is_first
        FROM given WHERE (seq IN (SELECT seq FROM new_updates)) IS TRUE
      ), new_leases AS (
        -- With nobody to ask, a lease is granted as it is minted.
        INSERT INTO leases (
          update_seq, due_at, lease_id, dispatch_id, source, provider, conversation, update_id,
          minted_at, resolved_at, state, verdict
        )
        SELECT seq,
          CASE WHEN conversation IS NULL OR is_first AND (
            SELECT ahead.seq FROM leases AS ahead
            WHERE ahead.source = fresh.source AND ahead.conversation BETWEEN fresh.conversation AND fresh.conversation
              AND ahead.finished_at IS NULL
            ORDER BY ahead.conversation DESC, ahead.seq DESC LIMIT 1
          ) IS NULL THEN v_now END,
          lease_id, dispatch_id, source, provider, conversation, id, v_now, v_now, 'GRANTED', '{"decision":"grant"}'
        FROM fresh ORDER BY n
        RETURNING lease_id
      )
      SELECT ARRAY(SELECT lease_id FROM new_leases) INTO v_minted;
      UPDATE counts SET backlog = backlog + cardinality(v_minted)
      WHERE slot = pg_backend_pid() % 64 AND cardinality(v_minted) > 0;
    END IF;

    IF cardinality(v_minted) = json_array_length(p_updates) THEN
      RETURN json_build_object('full', false, 'repeats', '{}'::json);
    END IF;
    -- A new statement, which sees the first copy also if another worker committed it a moment ago.
    RETURN json_build_object('full', v_full, 'repeats', (
      SELECT json_object_agg(given.n, (
        SELECT json_build_object('leaseId', lease_id, 'dispatchId', dispatch_id) FROM leases
        WHERE update_seq = (SELECT seq FROM updates WHERE source = given.source AND id = given.id)
        ORDER BY seq + 0 LIMIT 1
      ))
      FROM json_to_recordset(p_updates) AS given (n int, source text, id text, lease_id uuid)
      WHERE given.lease_id NOT IN (SELECT unnest(v_minted))
    ));
  END;`,
);

export interface Delivery {
  readonly envelope: Envelope;
  readonly updates: readonly NewUpdate[];
}

/** "gone" if the first copy of a repeat was removed by retention in that same instant; sent again, it will be new. */
export type Acceptance = Receipt[] | "full" | "gone";

interface Result {
  readonly full: boolean;
  /** The first lease of each update that was not stored, by its number in the batch. */
  readonly repeats: Readonly<Record<number, Omit<Receipt, "duplicate"> | null>>;
}

export async function acceptAll(
  pool: Pool,
  deliveries: readonly Delivery[],
  maxBacklog: number,
): Promise<Acceptance[]> {
  const parts: Uint8Array[] = [];
  let start = 1;
  const append = (bytes: Uint8Array) => {
    parts.push(bytes);
    start += bytes.length;
    return start - bytes.length;
  };
  const keys = new Set<string>();
  let n = 0;
  const envelopes = deliveries.map(
    ({ envelope: { source, provider, receivedAt, method, url, headersJson, body } }, index) => {
      const { length } = body;
      return {
        n: index,
        source,
        provider,
        received_at: receivedAt,
        method,
        url,
        headers: headersJson,
        start: append(body),
        length,
      };
    },
  );
  const updates = deliveries.map(({ envelope: { source, provider }, updates }, index) =>
    updates.map(({ id, conversation, json }) => {
      const { leaseId: lease_id, dispatchId: dispatch_id } = newLeaseIds(Date.now());
      const bytes = Buffer.from(json);
      if (conversation !== null) keys.add(`${source}/${conversation}`);
      const { length } = bytes;
      return {
        n: n++,
        envelope: index + 1,
        source,
        provider,
        id,
        conversation,
        lease_id,
        dispatch_id,
        start: append(bytes),
        length,
      };
    }),
  );
  const described = [envelopes, updates.flat()].map((rows) => JSON.stringify(rows));
  const values = [...described, Buffer.concat(parts), JSON.stringify([...keys]), maxBacklog];
  const { full, repeats } = await pool.call<Result>(ACCEPT, values);

  return updates.map((rows) => {
    if (rows.some((row) => repeats[row.n] === null)) return full ? "full" : "gone";
    return rows.map((row) => {
      const first = repeats[row.n];
      return first
        ? { ...first, duplicate: true }
        : { leaseId: row.lease_id, dispatchId: row.dispatch_id, duplicate: false };
    });
  });
}
