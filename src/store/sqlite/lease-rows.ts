import type { DispatchId, Lease, LeaseId, LeaseState } from "../../leases/lease.js";

/** The columns that a transition can change, in the order of `changingValues`. */
export const CHANGING = `state, verdict, resolved_at, finished_at, deadline_at, consumed_message_id,
  attempts, excused_attempts, crashes, next_attempt_at, dead_letter, errors, progress`;

/** The columns that never change, in the order of `fixedValues`. */
export const FIXED =
  "lease_id, dispatch_id, source, provider, conversation, update_id, recipient, moderator, minted_at";

export const SELECT_LEASES = `SELECT seq, update_seq, ${FIXED}, ${CHANGING} FROM leases`;

/** A row of `SELECT_LEASES` in raw mode: the driver builds arrays much faster than objects. */
export type LeaseRow = [
  seq: number,
  updateSeq: number,
  leaseId: LeaseId,
  dispatchId: DispatchId,
  source: string,
  provider: string,
  conversation: string | null,
  updateId: string,
  recipient: string | null,
  moderator: string | null,
  mintedAt: number,
  state: LeaseState,
  verdict: string | null,
  resolvedAt: number | null,
  finishedAt: number | null,
  deadlineAt: number | null,
  consumedMessageId: string | null,
  attempts: number,
  excusedAttempts: number,
  crashes: number,
  nextAttemptAt: number | null,
  deadLetter: 0 | 1,
  errors: string | null,
  progress: string | null,
];

export interface StoredLease {
  readonly seq: number;
  readonly updateSeq: number;
  readonly lease: Lease;
}

export function fromRow(row: LeaseRow): StoredLease {
  const lease: Lease = {
    leaseId: row[2],
    dispatchId: row[3],
    binding: {
      source: row[4],
      provider: row[5],
      conversation: row[6],
      updateId: row[7],
      recipient: row[8],
      moderator: row[9],
    },
    mintedAt: row[10],
    state: row[11],
    verdict: row[12] === null ? null : JSON.parse(row[12]),
    resolvedAt: row[13],
    finishedAt: row[14],
    deadlineAt: row[15],
    consumedMessageId: row[16],
    attempts: row[17],
    excusedAttempts: row[18],
    crashes: row[19],
    nextAttemptAt: row[20],
    deadLetter: row[21] === 1,
    errors: row[22] === null ? [] : JSON.parse(row[22]),
    progress: row[23] === null ? [] : JSON.parse(row[23]),
  };
  return { seq: row[0], updateSeq: row[1], lease };
}

export function fixedValues({ leaseId, dispatchId, binding, mintedAt }: Lease): unknown[] {
  const { source, provider, conversation, updateId, recipient, moderator } = binding;
  return [leaseId, dispatchId, source, provider, conversation, updateId, recipient, moderator, mintedAt];
}

export function changingValues(lease: Lease): unknown[] {
  return [
    lease.state,
    lease.verdict && JSON.stringify(lease.verdict),
    lease.resolvedAt,
    lease.finishedAt,
    lease.deadlineAt,
    lease.consumedMessageId,
    lease.attempts,
    lease.excusedAttempts,
    lease.crashes,
    lease.nextAttemptAt,
    Number(lease.deadLetter),
    lease.errors.length > 0 ? JSON.stringify(lease.errors) : null,
    lease.progress.length > 0 ? JSON.stringify(lease.progress) : null,
  ];
}

export function placeholders(columns: string): string {
  return columns.replace(/\w+/g, "?");
}
