import { expect, it } from "vitest";
import { whatsapp } from "../../src/index.js";
import { updatesOf } from "../support/providers.js";
import { change, envelope, textItem } from "../support/whatsapp.js";

const read = (...changes) => updatesOf(whatsapp, envelope(...changes));
const readItem = (fields, value) =>
  read(change({ messages: [{ ...textItem("hi", "100", "m1"), ...fields }], ...value }))[0];
const receipt = (status, fields) => ({ id: "m1", status, timestamp: "1800000000", recipient_id: "100", ...fields });

it("a text message becomes a whole update, with unknown fields kept", () => {
  const contacts = [{ wa_id: "999" }, { wa_id: "100", user_id: "US.1", profile: { name: "Name" } }];
  const fields = { context: { id: "m0" }, invented: [1] };
  expect(readItem(fields, { contacts })).toEqual({
    id: "555:m1",
    source: "s",
    provider: "whatsapp",
    kind: "message",
    type: "text",
    conversation: "555:US.1",
    receivedAt: expect.any(String),
    occurredAt: "2027-01-15T08:00:00.000Z",
    message: {
      id: "m1",
      from: "100",
      userId: "US.1",
      senderName: "Name",
      type: "text",
      text: { body: "hi" },
      replyTo: "m0",
    },
    context: {
      businessAccountId: "777",
      field: "messages",
      phoneNumberId: "555",
      contact: { waId: "100", userId: "US.1", name: "Name" },
    },
    payload: { ...textItem("hi", "100", "m1"), ...fields },
  });
});

it.each([
  [
    "image",
    { id: "9", mime_type: "image/png", caption: "c" },
    { media: { id: "9", mimeType: "image/png", caption: "c" } },
  ],
  ["document", { id: "9", filename: "a.pdf" }, { media: { filename: "a.pdf" } }],
  ...["video", "audio", "sticker"].map((type) => [type, { id: "9" }, { type, media: { id: "9" } }]),
  ["location", { latitude: 0, longitude: "2.5" }, { location: { latitude: 0, longitude: 2.5 } }],
  ["reaction", { message_id: "m0" }, { reaction: { messageId: "m0", emoji: "" } }],
  ["button", { payload: "yes", text: "Yes" }, { type: "button", button: { id: "yes", title: "Yes" } }],
  ["interactive", { button_reply: { id: "a", title: "A" } }, { type: "button", button: { id: "a", title: "A" } }],
  ["interactive", { list_reply: { id: "b", title: "B" } }, { type: "button", button: { id: "b" } }],
  ["interactive", { nfm_reply: { response_json: "{}" } }, { type: "interactive" }],
  ["order", { catalog_id: "1" }, { type: "order" }],
  ["contacts", [{ name: {} }], { type: "contacts" }],
  ["hologram", { depth: 3 }, { type: "hologram" }],
])("a message of type %s is a message, with its payload whole", (type, content, message) => {
  const update = readItem({ type, text: undefined, [type]: content });
  expect(update).toMatchObject({ kind: "message", type, message, payload: { [type]: content } });
  expect(update.message.text).toBeUndefined();
});

it.each([
  ...["edit", "revoke", "system", "request_welcome"].map((type) => [{ type }, "event"]),
  [{ type: "unsupported" }, "unknown"],
  [{ text: null }, "unknown"],
  [{ id: undefined }, "unknown"],
])("a message with %o is an %s, and keeps its place in the conversation", (fields, kind) => {
  expect(readItem(fields)).toMatchObject({ kind, conversation: "555:100", payload: { from: "100" } });
});

it("a person stays in one conversation however WhatsApp names them", () => {
  const contacts = [{ wa_id: "100", user_id: "US.1" }];
  const updates = [
    readItem({}, { contacts }),
    readItem({ from_user_id: "US.1" }),
    readItem({ from: "", from_user_id: "US.1" }, { contacts: [{ user_id: "US.1" }] }),
    readItem({ from: undefined, from_user_id: "US.1" }, { contacts: null }),
    ...read(change({ contacts, statuses: [receipt("read")] })),
    ...read(change({ statuses: [receipt("failed", { recipient_id: undefined, recipient_user_id: "US.1" })] })),
    ...read(
      change({ contacts, calls: [{ id: "c", direction: "BUSINESS_INITIATED", from: "555", to: "100" }] }, "calls"),
    ),
  ];
  expect(updates.map((update) => update.conversation)).toEqual(Array(7).fill("555:US.1"));
  expect(updates.slice(0, 4).map((update) => update.message.from)).toEqual(["100", "100", "US.1", "US.1"]);
});

it.each([undefined, [], [{}], [null], [{ wa_id: "100" }], [{ wa_id: "999", user_id: "US.9" }], "text"])(
  "contacts of %o do not cost the message, nor give it to someone else",
  (contacts) => {
    expect(readItem({}, { contacts })).toMatchObject({ kind: "message", conversation: "555:100" });
  },
);

it("entries, changes and items each become an update, in order, and a bad one costs no other", () => {
  const entry = [
    { changes: [change({ messages: [textItem("1"), 7, textItem("2")] }), null] },
    "junk",
    { changes: [change({ statuses: [receipt("sent"), {}, receipt("read")], messages: [textItem("3")] })] },
  ];
  const updates = updatesOf(whatsapp, { entry });
  expect(updates.map((update) => update.message?.text.body ?? update.type).join(" ")).toBe(
    "1 unknown 2 unknown unknown sent unknown read 3",
  );
  expect(new Set(updates.map((update) => update.id)).size).toBe(9);
});

it("each state of a message, and each member of a group, is an update of its own; a repeat has the same id", () => {
  const inGroup = (member) =>
    receipt("read", { recipient_id: "G", recipient_type: "group", recipient_participant_id: member });
  const statuses = [
    receipt("sent"),
    receipt("delivered"),
    receipt("read"),
    inGroup("1"),
    inGroup("2"),
    receipt("sent"),
  ];
  const updates = read(change({ statuses }));
  expect(updates.map(({ id }) => updates.findIndex((other) => other.id === id))).toEqual([0, 1, 2, 3, 4, 0]);
  expect([updates[3].conversation, readItem({ group_id: "G" }).conversation]).toEqual(["555:G", "555:G"]);
});

it("the members of a group are told apart however they are named, and if they are not", () => {
  const members = [
    { participant_recipient_id: "1" },
    { participant_recipient_id: "2" },
    { other: "3" },
    { other: "4" },
  ];
  const statuses = members.map((member) => receipt("read", { recipient_id: "G", recipient_type: "group", ...member }));
  const updates = read(change({ statuses }));
  expect([new Set(updates.map(({ id }) => id)).size, updates[0].status.recipient]).toEqual([4, "1"]);
});

it("messages from the history are events, so that nobody answers them", () => {
  expect(read(change({ messages: [textItem("old")] }, "history"))).toMatchObject([{ kind: "event", type: "history" }]);
});

it("a failed status has its errors", () => {
  const errors = [{ code: 131047, title: "Title", error_data: { details: "Details" } }];
  expect(read(change({ statuses: [receipt("failed", { errors })] }))[0].status).toEqual({
    messageId: "m1",
    status: "failed",
    recipient: "100",
    errors: [{ code: 131047, message: "Details" }],
  });
});

it.each([
  [
    "calls",
    {
      calls: [
        { id: "c", event: "connect", from: "100" },
        { id: "c", event: "terminate", from: "100" },
      ],
    },
    "555:100",
  ],
  ["calls", { statuses: [receipt("RINGING"), receipt("ACCEPTED")] }, "555:100"],
  ["smb_message_echoes", { message_echoes: ["a", "b"].map((text) => ({ ...textItem(text), to: "100" })) }, "555:100"],
  ["group_participants_update", { groups: ["add", "remove"].map((type) => ({ group_id: "G", type })) }, "555:G"],
  ["user_preferences", { user_preferences: ["stop", "resume"].map((value) => ({ wa_id: "100", value })) }, "555:100"],
])("the items of %s are separate events", (field, value, conversation) => {
  const updates = read(change(value, field));
  expect(updates).toMatchObject(
    Object.values(value)[0].map((payload) => ({ kind: "event", type: field, conversation, payload })),
  );
  expect(updates[0].id).not.toBe(updates[1].id);
});

it("a change without items is one event, told from a later one by its time", () => {
  const body = (time, field) => `{"entry":[{"id":"777","time":${time},"changes":[{"field":"${field}",
    "value":{"event":"APPROVED","message_template_id":9007199254740993}}]}]}`;
  const [first, repeat, later, invented] = [[1], [1], [2], [1, "invented"]].flatMap(
    ([time, field = "message_template_status_update"]) => updatesOf(whatsapp, body(time, field)),
  );
  expect(first).toMatchObject({
    kind: "event",
    type: "message_template_status_update",
    conversation: "template:9007199254740993",
    payload: { message_template_id: "9007199254740993" },
  });
  expect([repeat.id === first.id, later.id === first.id, invented.type]).toEqual([true, false, "invented"]);
});

it.each([
  { entry: [{ changes: [change({ messages: Array(10_001).fill(0) })] }] },
  { entry: [{ changes: Array(10_001).fill(0) }] },
  { entry: Array(10_001).fill(0) },
])("an envelope of more than 10,000 updates is one unknown update", (body) => {
  expect(updatesOf(whatsapp, body)).toMatchObject([{ reason: "the envelope holds more than 10000 updates" }]);
});

it("errors beside one item go with it; alone they are events", () => {
  const errors = [{ code: 131000 }];
  expect(readItem({}, { errors }).context.errors).toEqual(errors);
  expect(read(change({ errors }))).toMatchObject([{ kind: "event", type: "errors", payload: errors[0] }]);
});
