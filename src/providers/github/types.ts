import type { components, operations } from "@octokit/openapi-webhooks-types";
import type { EventUpdate, UnknownUpdate } from "../../updates/update.js";

type Schemas = components["schemas"];

/** What most events have in common. `github.event()` narrows it to one event's own type. */
export interface GitHubPayload {
  readonly action?: string;
  readonly repository?: Schemas["repository-webhooks"];
  readonly organization?: Schemas["organization-simple-webhooks"];
  readonly installation?: Schemas["simple-installation"];
  readonly sender?: Schemas["simple-user"];
  readonly [field: string]: unknown;
}

export type GitHubUpdate = EventUpdate<"github", GitHubPayload> | UnknownUpdate<"github">;

type Underscored<Name> = Name extends `${infer Head}-${infer Rest}` ? `${Head}_${Underscored<Rest>}` : Name;
type PayloadOf<Operation> = Operation extends { requestBody: { content: { "application/json": infer Payload } } }
  ? Payload
  : never;

/** The action comes from the payload's type, as a few operation names spell it otherwise than the wire does. */
type TypeOf<Name, Payload> = Name extends `${infer Event}/${infer Action}`
  ? `${Underscored<Event>}.${Payload extends { action: infer Sent extends string } ? Sent : Underscored<Action>}`
  : Underscored<Name>;

/** Payloads by `type`, from GitHub's published description, which calls `issue_comment.created` "issue-comment/created". */
export type GitHubEvents = {
  [Name in keyof operations as TypeOf<Name, PayloadOf<operations[Name]>>]: PayloadOf<operations[Name]>;
};

declare module "../../updates/update.js" {
  interface ProviderUpdates {
    github: GitHubUpdate;
  }
}
