import type { Lease } from "./lease.js";

/** With the first two, which tell how it was admitted. */
const MAX_ENTRIES = 200;

/** Adds the lease's present state to its timeline. `by` is who caused it, such as `operator` or `moderator:<name>`. */
export function noted(lease: Lease, by: string, at: number, note?: string): Lease {
  const all = [...lease.timeline, { state: lease.state, at, by, ...(note === undefined ? {} : { note }) }];
  return { ...lease, timeline: all.length > MAX_ENTRIES ? all.toSpliced(2, all.length - MAX_ENTRIES) : all };
}
