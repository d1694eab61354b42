import type { Lease } from "./lease.js";

/** The queues that a lease can wait in, each named for who is to take it next. */
export const LANES = {
  /** To be claimed for the handlers. */
  run: "run",
  /** To be put to the moderators. The name is that of its remote one, if it has one. */
  ask: (moderator: string | null) => `ask:${moderator ?? ""}`,
  /** To be attached to a connection of its recipient. */
  take: (recipient: string) => `take:${recipient}`,
  /** Finished, and its moderator is yet to be told. */
  notice: (moderator: string | null) => `notice:${moderator ?? ""}`,
} as const;

/** Null if it waits for nobody, or only for a verdict that has been asked for. */
export function laneOf({
  state,
  binding: { recipient, moderator },
  connection,
  asker,
  isNoticeDue,
}: Lease): string | null {
  if (state !== "PENDING" && state !== "GRANTED") return isNoticeDue ? LANES.notice(moderator) : null;
  if (recipient !== null && connection === null) return LANES.take(recipient);
  if (state === "PENDING") return asker === null ? LANES.ask(moderator) : null;
  return recipient === null ? LANES.run : null;
}
