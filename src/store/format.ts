import { SetupError } from "../errors.js";

export function newerFormat(subject: string, format: number, latest: number): SetupError {
  return new SetupError(
    `${subject} has format ${format}, from a newer Hookyard; this one reads formats up to ${latest}. ` +
      "Upgrade Hookyard, or restore a backup. The data has not been changed.",
  );
}
