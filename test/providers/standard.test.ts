import { generateKeyPairSync, sign } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { Webhook as SvixWebhook } from "svix";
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

it("Svix's headers do as well", () => {
  const at = new Date();
  const signature = new SvixWebhook(SECRET).sign("msg_2", at, BODY);
  const headers = { "svix-id": "msg_2", "svix-timestamp": `${Math.floor(at / 1000)}`, "svix-signature": signature };
  expect([verify(headers), updatesOf(standard, BODY, headers)[0].id]).toEqual([true, "msg_2"]);
});

it("an Ed25519 signature is checked with the public key, which is never taken for a shared secret", () => {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const key = Buffer.from(publicKey.export({ format: "jwk" }).x, "base64url").toString("base64");
  const headers = signed();
  const signatureOver = (body) => sign(null, Buffer.from(`msg_1.${headers["webhook-timestamp"]}.${body}`), privateKey);
  const check = (signature) => verify({ ...headers, "webhook-signature": signature }, `whpk_${key}`);
  expect(check(`v1,AAAA v1a,${signatureOver(BODY).toString("base64")}`)).toBe(true);
  expect(check(`v1a,${signatureOver(`${BODY} `).toString("base64")}`)).toBe(false);
  expect(check(new Webhook(key).sign("msg_1", new Date(headers["webhook-timestamp"] * 1000), BODY))).toBe(false);
});
