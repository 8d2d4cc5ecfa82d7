import { shorten } from '../text.js';
import type { Finding, Result } from './result.js';

const MOST_RULES = 5;

/** Why a run is blocked, with the rules that most rows broke. Temporal's CLI shows nothing else of a failure. */
export function blockedMessage({
  reason = '',
  findings,
  source,
}: Pick<Result, 'reason' | 'findings' | 'source'>): string {
  const all = [...(source?.findings ?? []), ...(findings ?? [])];
  const errors = all.filter(({ severity }) => severity === 'error');
  const untold = [...new Map((errors.length ? errors : all).map((finding) => [finding.message, finding])).values()]
    .filter(({ message }) => !reason.includes(message))
    .sort((a, b) => b.failedRows - a.failedRows);
  const line = ({ rule, message }: Finding): string => `${shorten(rule, 100)}: ${shorten(message, 300)}`;
  const more = untold.length - MOST_RULES;
  return [reason, ...untold.slice(0, MOST_RULES).map(line), ...(more > 0 ? [`And ${more} more.`] : [])].join('\n');
}
