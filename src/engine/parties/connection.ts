import { randomUUID } from "node:crypto";
import type { ServerFrame } from "../../protocol/frames.js";

/** The socket, as far as the engine needs it. None of these waits. */
export interface Transport {
  send(text: string): void;
  ping(): void;
  /** Bytes that the peer has not taken yet. */
  backlog(): number;
  close(code: number, reason: string): void;
}

/** Above the first, it is sent no new work; above the second, it is not reading, and is dropped. */
const CONGESTED_BYTES = 4 * 1024 * 1024;
const STALLED_BYTES = 128 * 1024 * 1024;

export const CLOSE = { shutdown: 1001, silent: 4000, notReading: 4001, tooMany: 4002 } as const;

/** One socket of a remote party at this worker. */
export class Connection {
  readonly id = randomUUID();
  heardAt = performance.now();
  /** When its row in the store was last written. */
  keptAt: number | undefined;
  isOpen = true;
  /** It has asked for questions and notices. */
  isModerating = false;
  /** How many leases it will work on at once; undefined until it has said. */
  window: number | undefined;
  /** Its leases: since when, and with what count of attempts each was released, if it has been. */
  readonly attached = new Map<string, { readonly since: number; readonly releasedAt?: number }>();

  constructor(
    readonly party: string,
    private readonly transport: Transport,
    private readonly onClosed: (connection: Connection) => void,
  ) {}

  get isReady(): boolean {
    return this.isOpen && this.keptAt !== undefined && this.transport.backlog() < CONGESTED_BYTES;
  }

  send(frame: ServerFrame): void {
    if (!this.isOpen) return;
    if (this.transport.backlog() > STALLED_BYTES) this.close(CLOSE.notReading, "it is not reading");
    else this.transport.send(JSON.stringify(frame));
  }

  ping(): void {
    if (this.isOpen) this.transport.ping();
  }

  /** Also for a socket that the peer has closed. */
  close(code: number, reason: string): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.transport.close(code, reason);
    this.onClosed(this);
  }
}
