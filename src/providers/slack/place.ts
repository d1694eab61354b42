import { type Fields, fieldsOf, idOf } from "../fields.js";
import type { SlackContext } from "./types.js";

/** Slack gives some things as an id in one event and as an object in another. */
export function idIn(value: unknown): string | undefined {
  return idOf(value) ?? idOf(fieldsOf(value).id);
}

/** A thread's first message has its own `ts` as `thread_ts`, and stays in the channel. */
export function threadOf(message: Fields): string | undefined {
  return message.thread_ts === message.ts ? undefined : idOf(message.thread_ts);
}

/** The thread, else the channel, else the user, else the workspace. */
export function conversationOf({ teamId, channel, threadTs }: SlackContext, user: string | undefined): string {
  return [teamId, channel ?? user, channel && threadTs].filter(Boolean).join(":");
}
