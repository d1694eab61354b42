import { type Isolation, isolationAfter } from "../leases/attempts.js";
import type { DispatchId, Lease, LeaseId, LeaseState } from "../leases/lease.js";
import type { Claim, LeasePage, Standing } from "./store.js";

/** Leases that need isolation sort before every real `due_at`, each kind at a value of its own. */
export const ISOLATED_DUE_AT = { alone: 0, suspect: 1 } as const;

/** The columns that a transition can change. JSON is kept as text. */
export interface ChangingColumns {
  readonly due_at: number | null;
  readonly state: LeaseState;
  readonly verdict: string | null;
  readonly resolved_at: number | null;
  readonly finished_at: number | null;
  readonly deadline_at: number | null;
  readonly consumed_message_id: string | null;
  readonly attempts: number;
  readonly excused_attempts: number;
  readonly crashes: number;
  readonly next_attempt_at: number | null;
  readonly dead_letter: 0 | 1;
  readonly errors: string | null;
  readonly progress: string | null;
}

export interface LeaseRow extends ChangingColumns {
  readonly seq: number;
  readonly lease_id: LeaseId;
  readonly dispatch_id: DispatchId;
  readonly source: string;
  readonly provider: string;
  readonly conversation: string | null;
  readonly update_id: string;
  readonly recipient: string | null;
  readonly moderator: string | null;
  readonly minted_at: number;
}

export function fromRow(row: LeaseRow): Lease {
  const { source, provider, conversation, update_id: updateId, recipient, moderator } = row;
  return {
    leaseId: row.lease_id,
    dispatchId: row.dispatch_id,
    binding: { source, provider, conversation, updateId, recipient, moderator },
    state: row.state,
    verdict: JSON.parse(row.verdict ?? "null"),
    mintedAt: row.minted_at,
    resolvedAt: row.resolved_at,
    finishedAt: row.finished_at,
    deadlineAt: row.deadline_at,
    consumedMessageId: row.consumed_message_id,
    attempts: row.attempts,
    excusedAttempts: row.excused_attempts,
    crashes: row.crashes,
    nextAttemptAt: row.next_attempt_at,
    deadLetter: row.dead_letter === 1,
    errors: JSON.parse(row.errors ?? "[]"),
    progress: JSON.parse(row.progress ?? "[]"),
  };
}

/** For a lease that is first in its conversation. `dueAt` holds unless it has finished or needs isolation. */
export function toRow(lease: Lease, dueAt: number | null): ChangingColumns & Pick<LeaseRow, "lease_id"> {
  const isolation = isolationAfter(lease.crashes);
  return {
    lease_id: lease.leaseId,
    due_at: lease.finishedAt !== null ? null : isolation === "none" ? dueAt : ISOLATED_DUE_AT[isolation],
    state: lease.state,
    verdict: lease.verdict && JSON.stringify(lease.verdict),
    resolved_at: lease.resolvedAt,
    finished_at: lease.finishedAt,
    deadline_at: lease.deadlineAt,
    consumed_message_id: lease.consumedMessageId,
    attempts: lease.attempts,
    excused_attempts: lease.excusedAttempts,
    crashes: lease.crashes,
    next_attempt_at: lease.nextAttemptAt,
    dead_letter: lease.deadLetter ? 1 : 0,
    errors: JSON.stringify(lease.errors),
    progress: JSON.stringify(lease.progress),
  };
}

/** What a claim needs of a lease, as it stood before the claim. An array is much cheaper to fetch than an object. */
export type DueRow = [
  leaseId: LeaseId,
  dispatchId: DispatchId,
  attempts: number,
  excusedAttempts: number,
  progress: string | null,
  waitingSince: number,
  updateJson: string | null,
];

export function toClaim(row: readonly [...DueRow, ...unknown[]], isolation: Isolation, now: number): Claim {
  const [leaseId, dispatchId, attempts, excusedAttempts, progress, waitingSince, updateJson] = row;
  return {
    leaseId,
    dispatchId,
    attempt: attempts + 1,
    countedAttempts: attempts + 1 - excusedAttempts,
    isolation,
    progress: progress === null ? [] : JSON.parse(progress),
    // Were the update missing, its lease would end as a dead letter and hold up no other.
    updateJson: updateJson ?? "",
    waitedMs: Math.max(0, now - waitingSince),
  };
}

export function standingOf({ leaseId, dispatchId, state, deadLetter }: Lease): Standing {
  return deadLetter ? { state, deadLetter: { leaseId, dispatchId } } : { state };
}

/** `rows` has one more than `limit` if there is a next page. */
export function toPage(rows: readonly LeaseRow[], limit: number): LeasePage {
  const page = rows.slice(0, limit);
  return { items: page.map(fromRow), nextCursor: rows.length > limit ? `${page.at(-1)?.seq}` : null };
}
