import { recover, settle } from "../../leases/attempts.js";
import type { Lease, LeaseId } from "../../leases/lease.js";
import { toRow } from "../lease-row.js";
import type { Standing } from "../store.js";
import type { Pool } from "./connection.js";
import { readClaimed, SETTLE, toWrites } from "./settle.js";

async function rollBack(pool: Pool, leases: readonly Lease[]): Promise<Standing[]> {
  if (leases.length === 0) return [];
  // Without the progress, to which the holder may have added since it was read.
  const rows = leases.map((lease) => ({ lease, row: { ...toRow(lease, lease.mintedAt), progress: null } }));
  const writes = toWrites([], rows, "server");
  return writes.standings(await pool.call<LeaseId[]>(SETTLE, writes.values));
}

/** Any worker may do this, and several at once: of two rollbacks of one claim, the second has a stale token. */
export async function recoverClaims(pool: Pool, self: string | undefined): Promise<Standing[]> {
  // Once its row is gone, a worker can claim nothing more.
  await pool.rows(
    `DELETE FROM hookyard.workers WHERE id IN (
      SELECT id FROM hookyard.workers WHERE dead_at < hookyard.now_ms() AND id IS DISTINCT FROM $1 FOR UPDATE SKIP LOCKED
    )`,
    [self],
  );
  const orphans = await readClaimed(pool, "worker NOT IN (SELECT id FROM hookyard.workers)");
  return rollBack(
    pool,
    orphans.map(({ lease, now }) => recover(lease, now)),
  );
}

/**
 * After an exchange whose answer never came, hands back what it may have claimed. The new epoch comes first, since
 * the database may still be running that exchange.
 */
export async function releaseUnseenClaims(
  pool: Pool,
  { id, epoch }: { readonly id: string; readonly epoch: number },
  seen: ReadonlyMap<LeaseId, number>,
): Promise<void> {
  await pool.rows(
    `UPDATE hookyard.workers SET epoch = greatest(epoch, $2) WHERE id = (SELECT id FROM hookyard.workers WHERE id = $1 FOR UPDATE)`,
    [id, epoch],
  );
  const unseen = (await readClaimed(pool, "worker = $1", [id])).filter(
    ({ lease }) => seen.get(lease.leaseId) !== lease.attempts,
  );
  const outcome = { type: "released", failures: [] } as const;
  await rollBack(
    pool,
    unseen.map(({ lease, now }) =>
      settle(lease, { token: lease.attempts, outcome, progress: lease.progress }, "server", now),
    ),
  );
}
