import { type FastifyPluginAsyncTypebox, Type } from "@fastify/type-provider-typebox";
import type { Engine } from "../src/engine/engine.js";
import { bodyLimitOf } from "../src/providers/provider.js";
import { Nullable } from "./schemas.js";

const Sources = Type.Object({
  sources: Type.Array(
    Type.Object({
      name: Type.String(),
      provider: Type.String(),
      path: Type.String(),
      url: Nullable(Type.String({ description: "With PUBLIC_URL" })),
      bodyLimit: Type.Integer(),
      rotating: Type.Boolean({ description: "A previous secret is accepted too" }),
    }),
  ),
});

export const sourceRoutes: FastifyPluginAsyncTypebox<{ engine: Engine }> = async (app, { engine }) => {
  app.get("/sources", { schema: { response: { 200: Sources } } }, async () => ({
    sources: [...engine.parts.sources.values()].map(({ config: { name, publicUrl }, provider, secrets }) => ({
      name,
      provider: provider.name,
      path: `/webhooks/${name}`,
      url: publicUrl ? `${publicUrl}/webhooks/${name}` : null,
      bodyLimit: bodyLimitOf(provider),
      rotating: secrets.length > 1,
    })),
  }));
};
