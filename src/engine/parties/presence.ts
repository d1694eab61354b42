import type { ConnectionRow } from "../../store/ledger.js";

/** Of the party that has these connections, at any worker. */
export function presenceOf(connections: readonly ConnectionRow[], now: number): "offline" | "online" | "working" {
  if (!connections.some(({ isOpen, deadAt }) => isOpen && deadAt > now)) return "offline";
  return connections.some(({ isWorking }) => isWorking) ? "working" : "online";
}
