import type { Stream } from './request.js';

/** Whether each key decides what lands. An orchestrator's context, for one, differs from try to try. */
const IDENTIFIES: Record<keyof Stream, boolean> = {
  source: true,
  target: true,
  transform: true,
  onViolation: true,
  references: true,
  checks: true,
  expectations: true,
  columns: true,
  extraColumns: true,
  resultColumns: true,
  userMetadata: true,
  metrics: true,
  samples: true,
  downgrade: true,
  allowedStatuses: true,
  variables: true,
  root: true,
  timeZone: true,
  trigger: true,
  intervention: true,
  loadId: false,
  pipelineContext: false,
  publicationMode: false,
  review: false,
  watch: false,
  dryRun: false,
  draftOnViolation: false,
  bump: false,
  steps: false,
};

export const identifyingKeys = (request: object): object =>
  Object.fromEntries(Object.entries(request).filter(([key]) => IDENTIFIES[key as keyof Stream]));

const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The same text for two arguments that ask for the same rows, whatever the order of their keys. */
export function identityOf(argument: unknown): string {
  const isIdle = ([key]: [string, unknown]): boolean => IDENTIFIES[key as keyof Stream] === false;
  const kept = isRecord(argument)
    ? Object.fromEntries(Object.entries(argument).filter((entry) => !isIdle(entry)))
    : argument;
  return JSON.stringify(kept ?? null, (key, value) => {
    // A request may be within the argument of a user's workflow.
    if (key === 'pipelineContext') return undefined;
    return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  });
}
