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
    -- Null for the copy that a replay makes.
    id           TEXT,
    -- Its index in its envelope; null if it is the only one.
    item         INTEGER,
    json         TEXT NOT NULL
  ) STRICT;
  CREATE UNIQUE INDEX updates_by_id ON updates (source, id);
  CREATE INDEX updates_by_envelope ON updates (envelope_seq);

  CREATE TABLE leases (
    seq                 INTEGER PRIMARY KEY,
    -- Also its place in its conversation.
    update_seq          INTEGER NOT NULL,
    -- For a replay, the place that its update first had.
    origin_seq          INTEGER,
    revision            INTEGER NOT NULL DEFAULT 0,
    lane                TEXT,
    -- Set only while it is the lease's turn in its lane.
    due_at              INTEGER,
    -- Set aside because its source is paused.
    parked              INTEGER NOT NULL DEFAULT 0,
    worker              TEXT,
    connection          TEXT,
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
    progress            TEXT,
    timeline            TEXT,
    sender              TEXT,
    questions           INTEGER NOT NULL DEFAULT 0,
    predecessor_id      TEXT,
    successor_id        TEXT
  ) STRICT;
  CREATE UNIQUE INDEX leases_by_lease_id ON leases (lease_id);
  CREATE UNIQUE INDEX leases_by_dispatch_id ON leases (dispatch_id);
  CREATE INDEX leases_by_update ON leases (update_seq);
  CREATE INDEX leases_due ON leases (lane, due_at) WHERE due_at IS NOT NULL AND parked = 0;
  CREATE INDEX leases_in_line ON leases (source, conversation, update_seq)
    WHERE finished_at IS NULL AND conversation IS NOT NULL;
  CREATE INDEX leases_pending ON leases (source, conversation, update_seq)
    WHERE state = 'PENDING' AND conversation IS NOT NULL;
  CREATE INDEX leases_by_deadline ON leases (deadline_at) WHERE deadline_at IS NOT NULL;
  CREATE INDEX leases_by_worker ON leases (worker) WHERE worker IS NOT NULL;
  CREATE INDEX leases_attached ON leases (connection, state) WHERE connection IS NOT NULL;
  CREATE INDEX leases_parked ON leases (source) WHERE parked = 1;
  -- The backlog under NULL, oldest first, then the finished leases in the order that retention takes them.
  CREATE INDEX leases_by_end ON leases (finished_at) WHERE dead_letter = 0;
  CREATE INDEX leases_dead ON leases (seq) WHERE dead_letter = 1;
  CREATE INDEX leases_dead_by_origin ON leases (coalesce(origin_seq, update_seq)) WHERE dead_letter = 1;

  CREATE TABLE blocks (
    id           TEXT PRIMARY KEY,
    source       TEXT NOT NULL,
    -- Empty where the update has none.
    conversation TEXT NOT NULL,
    sender       TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    UNIQUE (source, conversation, sender)
  ) STRICT;

  CREATE TABLE pauses (source TEXT PRIMARY KEY, paused INTEGER NOT NULL) STRICT;

  CREATE TABLE connections (
    id           TEXT PRIMARY KEY,
    party        TEXT NOT NULL,
    via          TEXT NOT NULL,
    worker       TEXT NOT NULL,
    connected_at INTEGER NOT NULL,
    dead_at      INTEGER NOT NULL,
    open         INTEGER NOT NULL,
    moderating   INTEGER NOT NULL DEFAULT 0
  ) STRICT;

  -- One row, rewritten to learn whether the disk takes writes.
  CREATE TABLE write_probe (id INTEGER PRIMARY KEY CHECK (id = 1), at INTEGER NOT NULL) STRICT;
  `,
];
