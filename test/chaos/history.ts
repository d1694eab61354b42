/**
 * What is wrong with a run, if anything.
 * - `acknowledged`: `{ leaseId, chat, number }` for each 200. A chat's next number was sent only after that.
 * - `commits`: `{ leaseId, state, attempt }` for each change of state, in order, as a trigger in the store recorded it.
 * - `effects`: `{ leaseId, attempt, at }` as handlers wrote them, in order.
 * - `frozen`: `"<leaseId> <attempt>"` for attempts in a process that was stopped, which may act late before it learns so.
 */
export function violations({ acknowledged, commits, effects, frozen = new Set() }) {
  const found = [];
  const sent = new Map(acknowledged.map((update) => [update.leaseId, update]));
  const nameOf = (leaseId) => `update ${sent.get(leaseId).number} of chat ${sent.get(leaseId).chat}`;
  const known = ({ leaseId }) => sent.has(leaseId);

  const finalized = new Map();
  const blamed = new Set();
  const claimed = new Map();
  const nextInChat = new Map();
  for (const { leaseId, state, attempt } of commits.filter(known)) {
    const { chat, number } = sent.get(leaseId);
    if (finalized.has(leaseId)) found.push(`${nameOf(leaseId)} became ${state} after it was finalized`);
    else if (state === "CLAIMED") {
      if (claimed.has(chat)) found.push(`${nameOf(leaseId)} was claimed while its chat had a claim`);
      if (number !== (nextInChat.get(chat) ?? 0)) found.push(`${nameOf(leaseId)} was claimed out of order`);
      claimed.set(chat, attempt);
    } else {
      if (claimed.get(chat) !== attempt) found.push(`${nameOf(leaseId)} became ${state} without its claim`);
      claimed.delete(chat);
      if (state !== "GRANTED") nextInChat.set(chat, number + 1);
      if (state === "CONSUMED") finalized.set(leaseId, attempt);
      // Four kills in a row during one update make it look deadly, and it is kept as a dead letter.
      if (state === "EXPIRED" && attempt >= 4) blamed.add(leaseId);
    }
  }

  const ended = new Set();
  const latestInChat = new Map();
  for (const { leaseId, attempt, at } of effects.filter(known)) {
    const { chat, number } = sent.get(leaseId);
    if (at === "end") ended.add(leaseId);
    if (frozen.has(`${leaseId} ${attempt}`) && finalized.get(leaseId) !== attempt) continue;
    if (number < (latestInChat.get(chat) ?? 0)) found.push(`${nameOf(leaseId)} ran after a later one had started`);
    latestInChat.set(chat, Math.max(number, latestInChat.get(chat) ?? 0));
  }

  for (const leaseId of sent.keys()) {
    if (blamed.has(leaseId)) continue;
    if (!ended.has(leaseId)) found.push(`${nameOf(leaseId)} was acknowledged and never handled`);
    if (!finalized.has(leaseId)) found.push(`${nameOf(leaseId)} was never finalized`);
  }
  return found;
}
