import type { Update } from "@grammyjs/types";
import type { EventUpdate, MessageUpdate, UnknownUpdate } from "../../updates/update.js";

/** Payloads by `type`: Telegram's update, with the field of that name present. */
export type TelegramEvents = {
  [Field in Exclude<keyof Update, "update_id">]: Required<Pick<Update, "update_id" | Field>>;
};

export type TelegramUpdate =
  MessageUpdate<"telegram", Update> | EventUpdate<"telegram", Update> | UnknownUpdate<"telegram">;

declare module "../../updates/update.js" {
  interface ProviderUpdates {
    telegram: TelegramUpdate;
  }
}
