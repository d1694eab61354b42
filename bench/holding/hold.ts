import { defineHandlers, message } from "hookyard";

export default defineHandlers((app) => {
  app.authorize(message.from("12025550000"), () => {
    globalThis.gc?.();
    const { heapUsed, rss } = process.memoryUsage();
    const timers = process.getActiveResourcesInfo().filter((resource) => resource === "Timeout").length;
    const megabytes = (bytes: number) => (bytes / 1e6).toFixed(0);
    return {
      decision: "hold",
      reason: `heap ${megabytes(heapUsed)} MB, resident ${megabytes(rss)} MB, ${timers} timers`,
    };
  });
  app.authorize(() => ({ decision: "hold" }));
});
