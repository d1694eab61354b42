import { expect, it } from "vitest";
import { parseDotenv } from "../../src/settings/dotenv.js";

const CLEAN = "# réglages\nPORT=3001\nSECRET=a#b$c$D=é\\n\n";
const VALUES = { PORT: "3001", SECRET: "a#b$c$D=é\\n" };

function parse(content) {
  const { values, faults } = parseDotenv(Buffer.from(content));
  return faults.length > 0 ? faults : Object.fromEntries(values);
}

it.each([
  ["as it is", CLEAN],
  ["with a byte-order mark", `\uFEFF${CLEAN.slice(CLEAN.indexOf("PORT"))}`],
  ["as UTF-16", Buffer.from(`\uFEFF${CLEAN}`, "utf16le")],
  ["as big-endian UTF-16", Buffer.from(`\uFEFF${CLEAN}`, "utf16le").swap16()],
  ["as UTF-16 without a mark", Buffer.from(CLEAN, "utf16le")],
  ["with CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["with CR", CLEAN.replaceAll("\n", "\r")],
  ["without a last line break", CLEAN.trimEnd()],
  ["with stray spaces", CLEAN.replace(/^(\w+)=(.*)$/gm, "\t$1 = $2 \u00a0")],
  ["with export", CLEAN.replace(/^(\w+=)/gm, "export $1")],
  ["with single quotes", CLEAN.replace(/^(\w+)=(.*)$/gm, "$1='$2' # note")],
  ["with double quotes", CLEAN.replace("\\", "\\\\").replace(/^(\w+)=(.*)$/gm, '$1= "$2"')],
  ["with comments after values", CLEAN.replace(/^(\w+=.*)$/gm, "$1 # note")],
  ["below a copy of the example", `PORT=3000\nSECRET=\nEMPTY= # none\n${CLEAN}`],
])("a file saved %s gives the same values", (_how, content) => {
  expect(parse(content)).toEqual(VALUES);
});

it("a quoted value can hold a comment sign, spaces and lines; a legacy comment does no harm", () => {
  expect(parse(`A=" x #y"\nB='1\r\n2'\nC=#c\nD="1\\n2"`)).toEqual({ A: " x #y", B: "1\n2", C: "#c", D: "1\n2" });
  expect(parse(Buffer.from("# réglages\nA=1", "latin1"))).toEqual({ A: "1" });
});

it.each([
  ["A=1\nhidden", "line 2 is not of the form NAME=value"],
  ["A: hidden", "line 1 is not of the form NAME=value"],
  ['A="hidden\nB="2"', 'line 1: A opens a " quote that is never closed'],
  ['A="hid"den"', "line 1: A has text after its closing quote"],
  ["A=“hidden”", "line 1: A starts with a typographic quote"],
  ["A= #hidden", "line 1: A could be a value that starts with #"],
  [Buffer.from("A=hiddené", "latin1"), "line 1: A has a character in an unknown encoding"],
  [Buffer.concat([Buffer.from("A=1\n"), Buffer.from("B=hidden\r\n", "utf16le")]), "line 2 mixes encodings"],
])("%s is a fault that names the line and not the value", (content, expected) => {
  expect(parse(content)).toEqual([expect.stringContaining(expected)]);
  expect(parse(content)[0]).not.toContain("hid");
});
