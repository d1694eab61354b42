import { expect, it } from "vitest";
import { shopify } from "../../src/index.js";
import { requestOf, updatesOf } from "../support/providers.js";
import { secretOf, signed } from "../support/senders.js";

const ORDER = '{"id":820982911946154508,"line_items":[{"id":866550311766439020,"quantity":1}]}';
const headers = (prefix, fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, value]) => [prefix + name, value]));
const COMMON = {
  "shop-domain": "a.myshopify.com",
  "webhook-id": "w1",
  "event-id": "e1",
  "triggered-at": "2027-01-15T08:00:00.123456789Z",
};

it("an order keeps its large ids, and is known by its webhook id", () => {
  expect(updatesOf(shopify, ORDER, headers("x-shopify-", { ...COMMON, topic: "orders/create" }))).toMatchObject([
    {
      id: "w1",
      type: "orders/create",
      conversation: "a.myshopify.com:820982911946154508",
      occurredAt: "2027-01-15T08:00:00.123Z",
      context: { shop: "a.myshopify.com", eventId: "e1" },
      payload: { id: "820982911946154508", line_items: [{ id: "866550311766439020", quantity: 1 }] },
    },
  ]);
});

it("the headers of the Events product are read too", () => {
  const signature = signed("shopify", "{}")["x-shopify-hmac-sha256"];
  const sent = headers("shopify-", {
    ...COMMON,
    topic: "Product",
    action: "update",
    "resource-id": "gid",
    "hmac-sha256": signature,
  });
  expect(shopify.definition.verify(requestOf("{}", sent), secretOf("shopify"))).toBe(true);
  expect(updatesOf(shopify, "{}", sent)).toMatchObject([
    { id: "w1", type: "Product/update", conversation: "a.myshopify.com:gid" },
  ]);
});

it("without a webhook id, the same body under two topics is two updates", () => {
  const ids = ["orders/paid", "orders/updated", "orders/paid"].map(
    (topic) => updatesOf(shopify, ORDER, { "x-shopify-topic": topic })[0].id,
  );
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 0]);
});

it("XML is kept as the text of an unknown update", () => {
  expect(updatesOf(shopify, "<order/>", headers("x-shopify-", COMMON))).toMatchObject([
    { id: "w1", kind: "unknown", payload: "<order/>" },
  ]);
});
