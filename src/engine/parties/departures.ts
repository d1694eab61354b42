import { noted } from "../../leases/timeline.js";
import { disconnect } from "../../leases/transitions.js";
import type { ConnectionRow, Found } from "../../store/ledger.js";
import { type Changes, type Decision, successorOf } from "../changes.js";
import type { EngineParts } from "../parts.js";
import { failedAttempt } from "./requests.js";

const BATCH = 200;

/** The lease ends, and a new one takes its place in the conversation. */
function replaced({ lease, now }: Found): Decision {
  const by = `recipient:${lease.binding.recipient}`;
  const { binding, sender, progress } = lease;
  const successor = successorOf(lease, { binding, sender, progress }, by, now);
  const ended = noted(disconnect(lease, now), by, now, "disconnected");
  return { lease: { ...ended, successorId: successor.leaseId }, successors: [{ lease: successor }] };
}

/** Takes one batch of leases off a connection that has closed. Its claims stay unless it `isDead`. Returns how many. */
export async function clearConnection(
  parts: EngineParts,
  changes: Changes,
  { id }: Pick<ConnectionRow, "id">,
  isDead: boolean,
): Promise<number> {
  const states = ["PENDING", "HOLD", "GRANTED", ...(isDead ? (["CLAIMED"] as const) : [])] as const;
  const found = await parts.store.find({ connection: id, states }, BATCH);
  const message = "The recipient was silent for WORKER_TIMEOUT_MS";
  await changes.applyTo(found, (one) =>
    one.lease.state === "CLAIMED"
      ? { lease: failedAttempt(parts, one, one.lease.attempts, message, "server") }
      : replaced(one),
  );
  if (isDead && found.length === 0) await parts.store.removeConnection(id);
  return found.length;
}
