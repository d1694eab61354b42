import { isUtf8 } from "node:buffer";

/** The encoding that the first bytes give away: by a byte-order mark, or by the zero half of an ASCII character. */
function sniffUtf16(bytes: Buffer): string | undefined {
  if (bytes.length < 2 || bytes.length % 2 === 1) return undefined;
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return undefined;
}

/** An encoding whose bytes are all ASCII, and mean something else. */
const LOOKS_LIKE_UTF8 = /^(cs)?iso-?2022/i;

/**
 * Decodes without guessing and without replacing a character; undefined if that cannot be done.
 * Valid UTF-8 is taken as such whatever `charset` says: labels are often wrong, and other encodings hardly ever pass.
 */
export function decodeText(bytes: Buffer, charset?: string): string | undefined {
  const sniffed = sniffUtf16(bytes);
  if (!sniffed && isUtf8(bytes) && !(charset && LOOKS_LIKE_UTF8.test(charset))) {
    return bytes.toString("utf8", bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0);
  }
  try {
    const decoder = new TextDecoder(sniffed ?? charset, { fatal: true });
    // Unless it streams, Node 20 reads windows-1252 as Latin-1 and loses the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
