import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, SetupError } from "../src/errors.js";
import type { LeaseRecord } from "../src/leases/record.js";
import { BUILT_IN } from "../src/modules/registry.js";
import { fieldsOf, textOf } from "../src/providers/fields.js";
import type { Source } from "../src/providers/provider.js";
import { WebhookRequest } from "../src/providers/request.js";
import { readGenerated } from "../src/settings/data-dir.js";
import { listedSources } from "../src/settings/sources.js";
import { Installation } from "./installation.js";
import { baseUrl, localUrl } from "./ports.js";

/** How long to watch the lease before printing it as it stands. */
const WATCH_MS = 5000;

export interface SendOptions {
  readonly source?: string;
  readonly sample?: string;
  readonly text: string;
  readonly url?: string;
  readonly adminUrl?: string;
  readonly dataDir?: string;
}

/** Loading the handler modules runs the user's code, so it is done only if their own provider may be needed. */
async function sourcesOf(installation: Installation, name: string | undefined): Promise<Source[]> {
  if ([...listedSources(installation.variables).values()].every((provider) => BUILT_IN.has(provider))) {
    const sources = installation.sources(BUILT_IN);
    if (sources.filter(({ config }) => config.name === (name ?? config.name)).length === 1) return sources;
  }
  return installation.sources((await installation.modules(console.error)).providers);
}

async function chooseSource(installation: Installation, dataDir: string, name: string | undefined): Promise<Source> {
  const configured = await sourcesOf(installation, name);
  const wantsDemo = configured.length === 0 && (name ?? "demo") === "demo";
  const demoSecret = wantsDemo ? (installation.sharedDemoSecret() ?? readGenerated(dataDir, "demo-secret")) : undefined;
  if (demoSecret) return installation.demoSource(demoSecret);
  if (wantsDemo) {
    throw new SetupError(`No source is configured, and ${dataDir} has no demo secret. Start the server first.`);
  }
  const [chosen, ...others] = configured.filter(({ config }) => config.name === (name ?? config.name));
  if (chosen && others.length === 0) return chosen;
  const names = configured.map(({ config }) => config.name).join(", ") || "demo";
  const problem = name ? `No secret is set here for a source named ${JSON.stringify(name)}` : "Name a source";
  throw new SetupError(`${problem}. The sources are: ${names}.`);
}

function signedSample({ provider, config, secrets }: Source, options: SendOptions): RequestInit {
  const samples = new Map(Object.entries(provider.samples ?? {}));
  const name = options.sample ?? [...samples.keys()][0];
  if (!provider.sign || name === undefined) throw new SetupError(`The provider ${provider.name} has no samples.`);
  const make = samples.get(name);
  if (!make) throw new SetupError(`The samples of ${provider.name} are: ${[...samples.keys()].join(", ")}.`);
  const now = new Date();
  const sample = make({ id: randomUUID(), text: options.text, now, source: config });
  const headers = new Headers(sample.headers);
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  const request = new WebhookRequest({
    method: "POST",
    url: `/webhooks/${config.name}`,
    headers: Object.fromEntries(headers),
    body: Buffer.from(sample.body),
    receivedAt: now.getTime(),
  });
  for (const [header, value] of Object.entries(provider.sign(request, secrets[0], config))) headers.set(header, value);
  return { method: "POST", headers, body: sample.body };
}

async function call(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, { ...init, redirect: "error", signal: AbortSignal.timeout(15_000) }).catch(
    (error: unknown) => {
      throw new SetupError(`Cannot reach ${url} (${messageOf(error)}). Is the server running?`);
    },
  );
  if (response.ok) return response;
  const message = textOf(fieldsOf(await response.json().catch(() => null)).message) ?? response.statusText;
  throw new SetupError(`${url} answered ${response.status}: ${message}`);
}

/** The lease once its first attempt has ended. */
async function watch(url: string, token: string): Promise<LeaseRecord> {
  for (const giveUpAt = Date.now() + WATCH_MS; ; await sleep(25)) {
    // It is our own API's answer.
    const lease = (await (await call(url, { headers: { authorization: `Bearer ${token}` } })).json()) as LeaseRecord;
    const isUnderWay =
      lease.state === "CLAIMED" || lease.state === "PENDING" || (lease.state === "GRANTED" && lease.attempts === 0);
    if (!isUnderWay || Date.now() > giveUpAt) return lease;
  }
}

/** Prints the lease as JSON on standard output, and what happened in words on standard error. */
export async function send(options: SendOptions): Promise<void> {
  const installation = new Installation(process.env);
  const { HOST, PORT, ADMIN_PORT, ADMIN_TOKEN, DATA_DIR } = installation.settings;
  const dataDir = options.dataDir ?? DATA_DIR;
  const source = await chooseSource(installation, dataDir, options.source);
  const url = baseUrl("--url", options.url ?? localUrl(HOST, PORT));
  const atAdminPort = ADMIN_PORT ? Object.assign(new URL(url), { port: ADMIN_PORT }).origin : url;
  const adminUrl = baseUrl("--admin-url", options.adminUrl ?? atAdminPort);

  const target = `${url}/webhooks/${source.config.name}`;
  const leaseId = (await call(target, signedSample(source, options))).headers.get("hookyard-lease-id");
  if (!leaseId) throw new SetupError(`${target} answered without a lease. Is it a Hookyard server?`);
  console.error(`Sent a signed sample to ${target}`);

  try {
    const token = ADMIN_TOKEN ?? readGenerated(dataDir, "admin-token");
    if (!token) throw new SetupError(`ADMIN_TOKEN is not set, and ${dataDir} has no admin token`);
    const lease = await watch(`${adminUrl}/leases/${leaseId}`, token);
    for (const handler of lease.succeededHandlers) console.error(`Handled by ${handler}`);
    for (const { handler, message } of lease.errors) console.error(`Failed in ${handler}: ${message}`);
    if (lease.nextAttemptAt)
      console.error(`It will be tried again at ${lease.nextAttemptAt}; until then its conversation waits`);
    if (lease.state === "HOLD")
      console.error(`It is on hold until a verdict is posted to ${adminUrl}/leases/${leaseId}/resolve`);
    if (lease.state === "PENDING")
      console.error("It is waiting for its remote party, for a verdict, or for its source to be resumed");
    if (lease.state === "GRANTED" && lease.attempts === 0)
      console.error(
        `It is still waiting for a free slot, for its source to be resumed, or behind an earlier update of its conversation: see ${adminUrl}/leases?state=GRANTED`,
      );
    if (lease.state === "CONSUMED" && !lease.binding.recipient && lease.succeededHandlers.length === 0)
      console.error("No handler ran for it");
    console.log(JSON.stringify(lease, null, 2));
  } catch (error) {
    console.error(`It was stored, but its lease cannot be read: ${messageOf(error)}`);
    console.log(JSON.stringify({ leaseId }, null, 2));
  }
}
