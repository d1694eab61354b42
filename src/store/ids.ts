import { randomUUID } from "node:crypto";
import type { DispatchId, LeaseId } from "../leases/lease.js";

let stamped = { at: -1, prefix: "" };

/** A version 7 UUID. Ids that grow with time land at the end of an index, where a random one dirties a page of its own. */
function timeOrderedUuid(now: number): string {
  if (now !== stamped.at) {
    const time = now.toString(16).padStart(12, "0");
    stamped = { at: now, prefix: `${time.slice(0, 8)}-${time.slice(8)}-7` };
  }
  return stamped.prefix + randomUUID().slice(15);
}

export function newLeaseIds(now: number): { leaseId: LeaseId; dispatchId: DispatchId } {
  // Ids get their brands here, where they are made.
  return { leaseId: timeOrderedUuid(now) as LeaseId, dispatchId: timeOrderedUuid(now) as DispatchId };
}
