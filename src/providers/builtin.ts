// The list of built-in providers. All that it exports is public.
export * from "./github/index.js";
export * from "./standard/index.js";
export * from "./whatsapp/index.js";
