import { expect, it } from "vitest";
import { telegram } from "../../src/index.js";
import { updatesOf } from "../support/providers.js";
import { ALL_SOURCES, signed } from "../support/senders.js";
import { project, start } from "../support/server.js";

const from = { id: 4503599627370495, is_bot: false, first_name: "A", last_name: "B" };
const posted = (fields) => ({ message_id: 0, date: 1800000000, chat: { id: -100 }, from, ...fields });
const read = (fields) => updatesOf(telegram, { update_id: 7, ...fields })[0];

it("a text message has its chat, its sender and the whole update", () => {
  const message = posted({ text: "hi", reply_to_message: { message_id: 3 } });
  expect(read({ message })).toMatchObject({
    id: "7",
    kind: "message",
    type: "message",
    conversation: "-100",
    occurredAt: "2027-01-15T08:00:00.000Z",
    message: { id: "0", from: "4503599627370495", senderName: "A B", type: "text", text: { body: "hi" }, replyTo: "3" },
    payload: { update_id: 7, message },
  });
});

it.each([
  [
    { photo: [{ file_id: "small" }, { file_id: "large" }], caption: "c" },
    { type: "image", media: { id: "large", caption: "c" } },
  ],
  [{ voice: { file_id: "v", mime_type: "audio/ogg" } }, { type: "audio", media: { mimeType: "audio/ogg" } }],
  [
    { document: { file_id: "d" }, animation: { file_id: "a" } },
    { type: "video", media: { id: "a" } },
  ],
  [
    { location: { latitude: 1, longitude: 2 }, venue: { title: "T" } },
    { location: { latitude: 1, longitude: 2, name: "T" } },
  ],
  [{ rich_message: { blocks: [] } }, { type: "rich_message" }],
  [{ contact: { phone_number: "1" } }, { type: "contacts" }],
  [{ text: "as the group", from: { id: 1, is_bot: true }, sender_chat: { id: -100 } }, { from: "-100" }],
])("a message with %o is read", (fields, message) => {
  expect(read({ message: posted(fields) })).toMatchObject({ kind: "message", message });
});

it("a pressed button is a message in the chat of its keyboard", () => {
  const message = posted({ message_id: 5, reply_markup: { inline_keyboard: [[{ text: "Yes", callback_data: "y" }]] } });
  expect(read({ callback_query: { id: "q", from, data: "y", message } })).toMatchObject({
    conversation: "-100",
    message: { type: "button", button: { id: "y", title: "Yes" }, replyTo: "5" },
  });
});

it.each([
  ["edited_message", posted({ text: "edit" }), "-100"],
  ["channel_post", posted({ text: "post" }), "-100"],
  ["message", posted({ text: "a bot's", from: { id: 1, is_bot: true } }), "-100"],
  ["message", posted({ new_chat_members: [] }), "-100"],
  ["message", posted({ hologram: {} }), "-100"],
  ["business_message", posted({ text: "the owner's", chat: { id: 9 }, business_connection_id: "b" }), "b:9"],
  ["inline_query", { id: "q", from }, `${from.id}`],
  ["poll", { id: "p" }, "poll:p"],
  ["invented_tomorrow", { user: { id: 2 } }, "2"],
])("%s with %o is an event", (type, item, conversation) => {
  expect(read({ [type]: item })).toMatchObject({ kind: "event", type, conversation, payload: { [type]: item } });
});

it("a lower update_id than the last is accepted, and the answer asks Telegram to call no method", async () => {
  const server = await start(project(), ALL_SOURCES);
  for (const update_id of [900_000, 12]) {
    const response = await server.post("telegram", JSON.stringify({ update_id, poll: {} }), signed("telegram"));
    expect(await response.json()).toEqual({ leases: [expect.objectContaining({ duplicate: false })] });
  }
});
