import { defineHandlers, message, status } from "hookyard";

// These examples only write to the log. They leave out what people say, since logs travel far.
export default defineHandlers((app) => {
  app.on(message.text(), ({ update, log }) => {
    log.info({ characters: update.message.text.body.length }, "a text message arrived");
  });

  app.on(status.failed(), ({ update, log }) => {
    const codes = update.status.errors?.map((error) => error.code);
    log.warn({ messageId: update.status.messageId, codes }, "a message could not be delivered");
  });
});
