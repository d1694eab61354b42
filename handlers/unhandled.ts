import { anyUpdate, defineHandlers } from "hookyard";

export default defineHandlers((app) => {
  // A fallback runs when no `on` handler matched, in any module.
  app.fallback(anyUpdate, ({ update, log }) => {
    if (update.kind === "unknown") log.warn({ reason: update.reason }, "an authentic update was not understood");
    else log.info({ source: update.source, type: update.type }, "no handler is registered for this update");
  });
});
