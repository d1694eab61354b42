/**
 * Entry N takes format N to format N + 1; the format of a file is its `user_version`.
 * A released entry never changes. Times are milliseconds since the epoch.
 */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE envelopes (
    seq         INTEGER PRIMARY KEY,
    source      TEXT NOT NULL,
    provider    TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    method      TEXT NOT NULL,
    url         TEXT NOT NULL,
    headers     TEXT NOT NULL,
    body        BLOB NOT NULL
  ) STRICT;

  CREATE TABLE updates (
    seq          INTEGER PRIMARY KEY,
    envelope_seq INTEGER NOT NULL,
    source       TEXT NOT NULL,
    id           TEXT NOT NULL,
    json         TEXT NOT NULL
  ) STRICT;
  CREATE UNIQUE INDEX updates_by_id ON updates (source, id);
  CREATE INDEX updates_by_envelope ON updates (envelope_seq);

  CREATE TABLE leases (
    seq                 INTEGER PRIMARY KEY,
    update_seq          INTEGER NOT NULL,
    -- Set only while the lease is GRANTED and first in its conversation.
    due_at              INTEGER,
    lease_id            TEXT NOT NULL,
    dispatch_id         TEXT NOT NULL,
    source              TEXT NOT NULL,
    provider            TEXT NOT NULL,
    conversation        TEXT,
    update_id           TEXT NOT NULL,
    recipient           TEXT,
    moderator           TEXT,
    minted_at           INTEGER NOT NULL,
    state               TEXT NOT NULL,
    verdict             TEXT,
    resolved_at         INTEGER,
    finished_at         INTEGER,
    deadline_at         INTEGER,
    consumed_message_id TEXT,
    attempts            INTEGER NOT NULL DEFAULT 0,
    excused_attempts    INTEGER NOT NULL DEFAULT 0,
    crashes             INTEGER NOT NULL DEFAULT 0,
    next_attempt_at     INTEGER,
    dead_letter         INTEGER NOT NULL DEFAULT 0,
    errors              TEXT,
    progress            TEXT
  ) STRICT;
  CREATE UNIQUE INDEX leases_by_lease_id ON leases (lease_id);
  CREATE UNIQUE INDEX leases_by_dispatch_id ON leases (dispatch_id);
  CREATE INDEX leases_by_update ON leases (update_seq);
  CREATE INDEX leases_due ON leases (due_at) WHERE due_at IS NOT NULL;
  CREATE INDEX leases_in_line ON leases (source, conversation) WHERE finished_at IS NULL AND conversation IS NOT NULL;
  -- The backlog under NULL, oldest first, then the finished leases in the order that retention takes them.
  CREATE INDEX leases_by_end ON leases (finished_at) WHERE dead_letter = 0;
  CREATE INDEX leases_dead ON leases (seq) WHERE dead_letter = 1;

  -- One row, rewritten to learn whether the disk takes writes.
  CREATE TABLE write_probe (id INTEGER PRIMARY KEY CHECK (id = 1), at INTEGER NOT NULL) STRICT;
  `,
];
