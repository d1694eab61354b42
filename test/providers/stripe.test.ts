import { expect, it } from "vitest";
import { stripe } from "../../src/index.js";
import { requestOf, updatesOf } from "../support/providers.js";
import { secretOf, signed } from "../support/senders.js";

const verify = (header) =>
  stripe.definition.verify(requestOf("{}", { "stripe-signature": header }), secretOf("stripe"));
const headerAt = (offset) => signed("stripe", "{}", Math.floor(Date.now() / 1000) + offset)["stripe-signature"];

it("any v1 may match, no other scheme counts, and only the past can be too far", () => {
  const [timestamp, signature] = headerAt(0).split(",");
  expect(verify(`${timestamp},v1=00, v0=00,${signature}`)).toBe(true);
  expect(verify(`${timestamp},v1=00,${signature.replace("v1", "v0")}`)).toBe(false);
  expect([-280, 900].map((offset) => verify(headerAt(offset)))).toEqual([true, true]);
  expect(verify(headerAt(-320)).cause).toBe("timestamp_off");
});

it.each([
  [{ created: 1800000000, data: { object: { id: "in_1" } } }, "in_1"],
  [{ created: 1800000000, data: { object: { object: "invoice", customer: "cus_1" } } }, "cus_1"],
  [{ created: 1800000000, account: "acct_1", data: { object: { object: "balance" } } }, "acct_1:balance"],
  [
    { created: "2027-01-15T08:00:00.000Z", object: "v2.core.event", context: "acct_1", related_object: { id: "in_1" } },
    "acct_1:in_1",
  ],
  [{ created: "2027-01-15T08:00:00.000Z", object: "v2.core.event", related_object: null }, null],
])("the event %o belongs to %s", (fields, conversation) => {
  const payload = { id: "evt_1", type: "invented.tomorrow", ...fields };
  expect(updatesOf(stripe, payload)).toMatchObject([
    {
      id: "evt_1",
      kind: "event",
      type: "invented.tomorrow",
      conversation,
      occurredAt: "2027-01-15T08:00:00.000Z",
      payload,
    },
  ]);
});
