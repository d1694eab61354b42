// A project of its own, since declaring a provider changes TypedUpdate for every file.
import { and, anyUpdate, defineHandlers, defineProvider, type EventUpdate, source, type UnknownUpdate } from "hookyard";
import { expectTypeOf } from "vitest";

type AcmeUpdate = EventUpdate<"acme", { id: string }> | UnknownUpdate<"acme">;

declare module "hookyard" {
  interface ProviderUpdates {
    acme: AcmeUpdate;
  }
}

const acme = defineProvider<AcmeUpdate, { shipped: { id: string; carrier: string } }>({
  name: "acme",
  verify: (request, secret) => request.header("x-key") === secret,
  normalize: (request) => [{ kind: "event", type: "shipped", payload: request.json() }],
});

defineHandlers((app) => {
  app.on(and(app.provider(acme).event("shipped"), source("eu")), ({ update }) => {
    expectTypeOf(update.payload.carrier).toEqualTypeOf<string>();
  });
  app.on(anyUpdate, ({ update }) => {
    if (update.provider === "acme" && update.kind === "event") expectTypeOf(update.payload.id).toEqualTypeOf<string>();
  });
  const plain = app.provider({ name: "plain", verify: (request) => request.body.length > 0, normalize: () => [] });
  app.on(plain.event("a"), ({ update }) => expectTypeOf(update.payload).toBeUnknown());
});
