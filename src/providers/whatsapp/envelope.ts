import { dateOf, type Fields, fieldsOf, idOf, isObject, listOf } from "../fields.js";
import type { UpdateDraft } from "../provider.js";
import { Unreadable } from "../request.js";
import { Change, fingerprint, notUnderstood } from "./change.js";
import { readCall, readEcho, readListedEvent, readStatus } from "./items.js";
import { readMessage } from "./message.js";

/** The lists in a change's value whose items are updates. */
const READERS = new Map<string, (item: Fields, change: Change) => UpdateDraft>([
  ["messages", readMessage],
  ["statuses", readStatus],
  ["calls", readCall],
  ["message_echoes", readEcho],
  ["groups", readListedEvent],
  ["user_preferences", readListedEvent],
]);

/** One update for each item of each change of each entry, in the order sent. */
export function readEnvelope(envelope: Fields): UpdateDraft[] {
  if (!Array.isArray(envelope.entry)) throw new Unreadable("the body has no entry list");
  return envelope.entry.flatMap((entry: unknown) => {
    const changes = listOf(fieldsOf(entry).changes);
    if (changes.length === 0) return notUnderstood(entry, "an entry has no changes");
    return changes.flatMap((change) => readChange(fieldsOf(entry), change));
  });
}

function readChange(entry: Fields, raw: unknown): UpdateDraft[] {
  const { field, value } = fieldsOf(raw);
  if (!isObject(value)) return [notUnderstood(raw, "a change has no value")];

  const items = Object.keys(value).flatMap((list) => {
    const read = READERS.get(list);
    const listed = value[list] ?? [];
    return read ? (Array.isArray(listed) ? listed : [listed]).map((item: unknown) => ({ item, read })) : [];
  });
  // Errors beside a single item are about it. Any others are updates of their own.
  const change = new Change(entry, field, value, items.length === 1);
  const drafts = items.map(({ item, read }) =>
    isObject(item) ? read(item, change) : notUnderstood(item, "an item is not an object"),
  );
  for (const error of items.length === 1 ? [] : listOf(value.errors)) {
    drafts.push(
      isObject(error) ? wholeEvent("errors", error, change) : notUnderstood(error, "an error is not an object"),
    );
  }
  if (drafts.length > 0) return drafts;
  if (!change.field || change.field === "messages") return [notUnderstood(raw, "a change holds no message or status")];
  return [wholeEvent(change.field, value, change)];
}

/** An event about the account rather than a chat. */
function wholeEvent(type: string, payload: Fields, change: Change): UpdateDraft {
  const template = idOf(payload.message_template_id);
  return change.draft(undefined, {
    kind: "event",
    type,
    id: fingerprint(change.identity, payload),
    conversation: template ? `template:${template}` : change.accountId && `account:${change.accountId}`,
    occurredAt: dateOf(change.time),
    payload,
  });
}
