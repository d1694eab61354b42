export interface RetryPolicy {
  readonly MAX_ATTEMPTS: number;
  readonly RETRY_BASE_MS: number;
  readonly RETRY_MAX_MS: number;
}

/** Up to this share is taken off a delay, so that updates that failed together do not come back together. */
const JITTER = 0.2;

/** The wait after the given number of failed attempts; null if none is left. `random` is from 0 to 1. */
export function retryDelayMs(policy: RetryPolicy, failedAttempts: number, random: number): number | null {
  if (failedAttempts >= policy.MAX_ATTEMPTS) return null;
  const doubled = policy.RETRY_BASE_MS * 2 ** Math.min(failedAttempts - 1, 40);
  return Math.round(Math.min(doubled, policy.RETRY_MAX_MS) * (1 - JITTER * random));
}
