export function stopSignal(): Promise<string> {
  // A repeat is ignored: under npm, one Ctrl-C arrives twice.
  return new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
}
