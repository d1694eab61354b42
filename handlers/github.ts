import { defineHandlers, github } from "hookyard";

export default defineHandlers((app) => {
  // The filter narrows the payload to GitHub's own type for that event.
  app.on(github.event("issues.opened"), ({ update: { payload }, log }) => {
    log.info({ repository: payload.repository.full_name, issue: payload.issue.number }, "an issue was opened");
  });
});
