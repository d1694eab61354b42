import { Webhook } from "standardwebhooks";
import { expect, it } from "vitest";
import { standard } from "../../src/index.js";
import { requestOf, updatesOf } from "../support/providers.js";

const SECRET = `whsec_${Buffer.alloc(24, 0xfb).toString("base64")}`;
const BODY = '{"type":"user.created","timestamp":"2027-01-01T01:00:00+01:00","data":{"name":"é"}}';

function signed(ageSeconds = 0) {
  const at = new Date(Date.now() - ageSeconds * 1000);
  const signature = new Webhook(SECRET).sign("msg_1", at, BODY);
  return { "webhook-id": "msg_1", "webhook-timestamp": `${Math.floor(at / 1000)}`, "webhook-signature": signature };
}

const verify = (headers, secret = SECRET) => standard.definition.verify(requestOf(BODY, headers), secret);

it("any one of several signatures will do, and the secret's prefix is optional", () => {
  const headers = signed();
  expect(verify({ ...headers, "webhook-signature": `v1,AAAA v2,x ${headers["webhook-signature"]}` })).toBe(true);
  expect(verify(headers, SECRET.slice(6))).toBe(true);
});

it("the id and the timestamp are signed, and the timestamp must be within five minutes either way", () => {
  expect(verify({ ...signed(), "webhook-id": "msg_2" })).toBe(false);
  expect(verify({ ...signed(400), "webhook-timestamp": signed()["webhook-timestamp"] })).toBe(false);
  expect([280, -280].map((age) => verify(signed(age)))).toEqual([true, true]);
  expect([320, -320].map((age) => verify(signed(age)).cause)).toEqual(["timestamp_off", "timestamp_off"]);
});

it("the update has the delivery's id, the body's type and time, and no conversation", () => {
  expect(updatesOf(standard, BODY, signed())).toMatchObject([
    { id: "msg_1", kind: "event", type: "user.created", conversation: null, occurredAt: "2027-01-01T00:00:00.000Z" },
  ]);
});
