import { createHash } from "node:crypto";
import { type Priority, type Registration, Registrations, type Snapshot } from "../router/registrations.js";
import type { App, HandlerModule } from "./define.js";

export interface HandlerListing {
  readonly name: string;
  readonly module: string;
  readonly kind: Registration["kind"];
  readonly filter: string;
  readonly priority: Priority;
  readonly registrationIndex: number;
}

/** What the handler modules have registered, under names that stay the same from one start to the next. */
export class Registry {
  readonly #registrations = new Registrations();
  readonly #entries = new Map<symbol, { readonly name: string; readonly module: string }>();
  readonly #names = new Set<string>();

  /** Runs one module's setup. */
  async include(module: string, setup: HandlerModule): Promise<void> {
    const added: Registration[] = [];
    const givenNames = new Set<string>();
    let open = true;
    const register =
      (kind: Registration["kind"]) =>
      (...args: unknown[]) => {
        if (!open) throw new Error(`app.${kind}() was called after its module had loaded; register at boot`);
        const registration = this.#registrations.add(kind, args);
        const { name } = registration;
        if (name && givenNames.has(name)) throw new Error(`two handlers of this module are named "${name}"`);
        if (name) givenNames.add(name);
        added.push(registration);
        return registration.handle;
      };
    const app: App = { on: register("on"), use: register("use"), fallback: register("fallback") };
    await setup(Object.freeze(app));
    open = false;
    this.#name(module, added);
  }

  snapshot(): Snapshot {
    return this.#registrations.snapshot();
  }

  readonly nameOf = (handleId: symbol): string => this.#entries.get(handleId)?.name ?? "";

  /** In running order. */
  list(): HandlerListing[] {
    const { before, handlers, fallbacks, after } = this.snapshot();
    return [...before, ...handlers, ...fallbacks, ...after].map(({ handle, kind, filter, priority }) => ({
      name: this.nameOf(handle.id),
      module: this.#entries.get(handle.id)?.module ?? "",
      kind,
      filter: filter.describe(),
      priority,
      registrationIndex: handle.registrationIndex,
    }));
  }

  /**
   * Handlers that would share a name are told apart by a hash of their code. By position, one could inherit the
   * progress of another after a reordering, and be skipped though it never ran.
   */
  #name(module: string, added: readonly Registration[]): void {
    const plainName = ({ name, filter }: Registration) => `${module}:${name ?? filter.describe()}`;
    const uses = new Map<string, number>();
    for (const name of added.map(plainName)) uses.set(name, (uses.get(name) ?? 0) + 1);
    for (const registration of added) {
      let stem = plainName(registration);
      if (registration.name === undefined && uses.get(stem) !== 1) {
        stem += `#${createHash("sha256").update(String(registration.run)).digest("hex").slice(0, 6)}`;
      }
      let name = stem;
      for (let copy = 2; this.#names.has(name); copy++) name = `${stem}-${copy}`;
      this.#names.add(name);
      this.#entries.set(registration.handle.id, { name, module });
    }
  }
}
