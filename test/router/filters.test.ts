import { describe, expect, it } from "vitest";
import {
  and,
  anyUpdate,
  custom,
  github,
  message,
  not,
  or,
  source,
  standard,
  status,
  unknown,
} from "../../src/index.js";
import { eventUpdate, messageUpdate, statusUpdate, textUpdate, unknownUpdate } from "../support/updates.js";

const image = messageUpdate({ type: "image", media: { caption: "hello" } });
const button = (id) => messageUpdate({ type: "button", button: { id } });
const issue = (action) => eventUpdate("github", `issues.${action}`);
const event = (type) => eventUpdate("standard", type);

const CASES = [
  [message, "message", [textUpdate(), image], [statusUpdate("read"), issue("opened")]],
  [message.text(), "text message", [textUpdate("")], [image, button("a")]],
  [message.text("ell"), 'text containing "ell"', [textUpdate("hello")], [textUpdate("HELLO"), image]],
  [message.textEquals("hi"), 'text equal to "hi"', [textUpdate("hi")], [textUpdate("hi ")]],
  [message.textMatches(/^\d+$/), "text matching /^\\d+$/", [textUpdate("42")], [textUpdate("4x"), image]],
  [
    message.command("book"),
    "command /book",
    ["/book", "/book monday", "/book\nmonday", "/book@shop_bot", " /book"].map(textUpdate),
    ["book", "/booking", "please /book", "/boo"].map(textUpdate),
  ],
  [message.command("/a.b"), "command /a.b", [textUpdate("/a.b")], [textUpdate("/axb")]],
  [message.type("image"), 'message of type "image"', [image], [textUpdate()]],
  [
    message.from("100"),
    'message from "100"',
    [textUpdate(), messageUpdate({ from: "200", userId: "100" })],
    [messageUpdate({ from: "1000" })],
  ],
  [message.button(), "button", [button("a")], [textUpdate()]],
  [message.button("a"), 'button "a"', [button("a")], [button("b"), textUpdate("a")]],
  [status, "status", [statusUpdate("sent")], [textUpdate()]],
  ...["sent", "delivered", "read", "played", "failed"].map((name) => [
    status[name](),
    `status ${name}`,
    [statusUpdate(name)],
    [statusUpdate("other"), textUpdate()],
  ]),
  [unknown, "unknown update", [unknownUpdate()], [issue("opened")]],
  [anyUpdate, "any update", [unknownUpdate(), textUpdate(), issue("opened")], []],
  [source("shop"), 'source "shop"', [textUpdate()], [{ ...textUpdate(), source: "other" }]],
  [github, "github", [issue("opened"), unknownUpdate()], [textUpdate()]],
  [
    github.event("issues.opened"),
    'github event "issues.opened"',
    [issue("opened")],
    [issue("closed"), event("issues.opened")],
  ],
  [github.event("issues"), 'github event "issues"', [issue("closed")], [eventUpdate("github", "issues_2.closed")]],
  [github.event("*"), 'github event "*"', [issue("closed")], [unknownUpdate()]],
  [standard.event("a"), 'standard event "a"', [event("a")], [event("a.b")]],
  [
    standard.event("a.*", "b"),
    'standard event "a.*" or "b"',
    ["a.x", "a.x.y", "b"].map(event),
    ["a", "ab.x"].map(event),
  ],
  [standard.event("a*b*a"), 'standard event "a*b*a"', ["aba", "a.b.a"].map(event), ["a", "ab", "aa"].map(event)],
  [and(message, source("shop")), '(message and source "shop")', [textUpdate()], [issue("opened")]],
  [or(status, github), "(status or github)", [statusUpdate("read"), issue("opened")], [textUpdate()]],
  [not(message), "not message", [issue("opened")], [textUpdate()]],
  [custom((update) => update.type === "text", "typed"), "typed", [textUpdate()], [image]],
];

describe.each(CASES.map(([filter, words, matching, others]) => ({ filter, words, matching, others })))(
  "$words",
  ({ filter, words, matching, others }) => {
    it("describes itself and matches what it should", () => {
      expect(filter.describe()).toBe(words);
      expect(matching.filter(filter.matches)).toEqual(matching);
      expect(others.filter(filter.matches)).toEqual([]);
    });

    it("does not match a non-update, and does not throw on half of one", () => {
      expect([null, undefined, 1, "text", [], {}, { kind: "other" }].filter(filter.matches)).toEqual([]);
      for (const kind of ["message", "status", "event"]) {
        expect(() => filter.matches({ kind, provider: "github", message: null })).not.toThrow();
      }
    });
  },
);

it.each([/l/g, /h/y])("%s matches every time", (pattern) => {
  const filter = message.textMatches(pattern);
  expect([1, 2, 3, 4].map(() => filter.matches(textUpdate("hello")))).toEqual([true, true, true, true]);
});

it("and() does not ask a later filter once an earlier one has said no", () => {
  const filter = and(
    message.text(),
    custom((update) => update.message.text.body.length > 2),
  );
  expect([image, textUpdate()].map(filter.matches)).toEqual([false, true]);
});

it("an async predicate is an error rather than a match for everything", () => {
  expect(() => custom(async () => false).matches(textUpdate())).toThrow("must not be async");
});

it.each([
  () => message.text(1),
  () => message.textMatches("a"),
  () => message.textEquals(),
  () => message.command(""),
  () => message.command("two words"),
  () => message.from(100),
  () => source(),
  () => github.event(),
  () => github.event(/issues/),
  () => and(),
  () => or(message, () => true),
  () => not({ matches: () => true }),
  () => custom("text"),
])("a bad argument is invalid_filter at once: %s", (make) => {
  expect(make).toThrow(expect.objectContaining({ name: "TypedRouterOptionsError", code: "invalid_filter" }));
});
