// Bodies of about `size` bytes, each made to be the worst case of some way of parsing.
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

const whatsapp = (value: object, id = "1") =>
  JSON.stringify({ entry: [{ id, changes: [{ field: "messages", value }] }] });
const item = (index: number) => ({ id: `m${index}`, from: `${index}`, type: "text", text: { body: "x".repeat(400) } });

export const SHAPES: Readonly<Record<string, (size: number) => string>> = {
  backslashes: (size) => JSON.stringify({ text: '\\"'.repeat(size / 4) }),
  "an open string": (size) => `{"text":"${'\\"'.repeat(size / 2)}`,
  "one long number": (size) => `{"id":${"9".repeat(size)}}`,
  "large numbers": (size) => `{"ids":[${times(size / 20, () => "9007199254740993001")}]}`,
  spaces: (size) => `${" ".repeat(size)}x`,
  "percent signs": (size) => `payload=${"%4%41".repeat(size / 5)}`,
  "one form name": (size) => times(size / 256, () => `a=${"x".repeat(253)}`).join("&"),
  "messages with contacts": (size) =>
    whatsapp({
      contacts: times(size / 512, (index) => ({ wa_id: `${index}` })).reverse(),
      messages: times(size / 512, item),
    }),
  "messages that share long fields": (size) => {
    const long = "x".repeat(size / 8);
    const shared = {
      metadata: { phone_number_id: long },
      errors: [{ title: long }],
      contacts: [{ profile: { name: long } }],
    };
    return whatsapp({ ...shared, messages: times(size / 1024, item) }, long);
  },
};
