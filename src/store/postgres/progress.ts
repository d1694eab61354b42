import type { ProgressNote } from "../store.js";
import type { Pool } from "./connection.js";
import { leaseIdsIn, routine } from "./routine.js";

export const SAVE_PROGRESS = routine(
  "save_progress",
  ["p_notes json"],
  `
  DECLARE
    v_saved json;
  BEGIN
    -- As every write to a claimed lease does, so that no two batches lock rows in different orders.
    PERFORM lock_conversations(ARRAY(
      SELECT (SELECT source || '/' || conversation FROM leases WHERE lease_id = given.lease_id)
      FROM json_to_recordset(p_notes) AS given (lease_id uuid)
    ));
    WITH saved AS (
      UPDATE leases SET progress = given.progress
      FROM json_to_recordset(p_notes) AS given (key text, lease_id uuid, attempts int, progress text)
      WHERE leases.lease_id = given.lease_id AND leases.state = 'CLAIMED' AND leases.attempts = given.attempts
        AND ${leaseIdsIn("p_notes")}
      RETURNING given.key
    )
    SELECT to_json(ARRAY(SELECT key FROM saved)) INTO v_saved;
    RETURN v_saved;
  END;`,
);

const keyOf = ({ leaseId, token }: ProgressNote) => `${leaseId} ${token}`;

/** For each note, whether its token still holds. Of two notes of one attempt, the later has all that the earlier has. */
export async function saveAllProgress(pool: Pool, notes: readonly ProgressNote[]): Promise<boolean[]> {
  const rows = [...new Map(notes.map((note) => [keyOf(note), note]))].map(([key, { leaseId, token, progress }]) => ({
    key,
    lease_id: leaseId,
    attempts: token,
    progress: JSON.stringify(progress),
  }));
  const saved = new Set(await pool.call<string[]>(SAVE_PROGRESS, [JSON.stringify(rows)]));
  return notes.map((note) => saved.has(keyOf(note)));
}
