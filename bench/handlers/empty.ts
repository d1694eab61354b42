import { defineHandlers, message } from "hookyard";

export default defineHandlers((app) => {
  app.on(message, () => {});
});
