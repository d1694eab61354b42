import { randomUUID } from "node:crypto";
import type { DispatchId, Lease, LeaseId } from "../leases/lease.js";
import { mint, resolve } from "../leases/transitions.js";
import type { Envelope, NewUpdate } from "./store.js";

/** A version 7 UUID. Ids that grow with time land at the end of an index, where a random one dirties a page of its own. */
function timeOrderedUuid(now: number): string {
  const time = now.toString(16).padStart(12, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

/** The lease of a new update. With nobody to ask, it is granted as it is minted. */
export function firstLease({ source, provider }: Envelope, update: NewUpdate, now: number): Lease {
  const { conversation, id: updateId } = update;
  const binding = { source, provider, conversation, updateId, recipient: null, moderator: null };
  // Ids get their brands here, where they are made.
  const minted = mint(timeOrderedUuid(now) as LeaseId, timeOrderedUuid(now) as DispatchId, binding, now);
  return resolve(minted, { decision: "grant" }, now);
}
