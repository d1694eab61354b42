import { decodeText } from "../text.js";

/** Some forms must be read before they can be verified, so a stranger decides how many fields there are. */
const MAX_FIELDS = 5000;

/** A name that comes more than once has a list. */
export type FormFields = Readonly<Record<string, string | readonly string[] | undefined>>;

function decodeField(encoded: string, charset: string | undefined): string | undefined {
  const spaced = encoded.replaceAll("+", " ");
  try {
    return decodeURIComponent(spaced);
  } catch {
    // It has a bare % or is not UTF-8. Latin-1 strings stand for bytes here.
    const bytes = Buffer.from(spaced)
      .toString("latin1")
      .replace(/%([0-9a-f]{2})/gi, (_escape, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    return decodeText(Buffer.from(bytes, "latin1"), charset);
  }
}

/** Undefined if it cannot be read exactly. `URLSearchParams` would put U+FFFD for what it cannot decode. */
export function parseForm(text: string, charset?: string): FormFields | undefined {
  const pairs = text.split("&", MAX_FIELDS + 1);
  if (pairs.length > MAX_FIELDS) return undefined;
  const lists = new Map<string, string[]>();
  for (const pair of pairs.filter(Boolean)) {
    const split = pair.includes("=") ? pair.indexOf("=") : pair.length;
    const name = decodeField(pair.slice(0, split), charset);
    const value = decodeField(pair.slice(split + 1), charset);
    if (name === undefined || value === undefined) return undefined;
    if (!lists.get(name)?.push(value)) lists.set(name, [value]);
  }
  return Object.fromEntries([...lists].map(([name, values]) => [name, values.length === 1 ? values[0] : values]));
}
